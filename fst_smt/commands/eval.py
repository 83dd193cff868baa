import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from fst_smt.commands import options
from fst_smt.errors import UsageError
from fst_smt.progress import log

if TYPE_CHECKING:
    from fst_smt.metrics.bootstrap import Metric

_METRICS = {
    "translations": ("bleu", "chrf", "ter", "wer", "per", "ser"),
    "links": ("aer", "precision", "recall"),
    "labels": ("error", "precision", "recall", "f1"),
}


@click.command("eval")
@click.argument("hypotheses")
@click.argument("references", nargs=-1, required=True, metavar="REFERENCE...")
@click.option(
    "--metric",
    "metrics",
    type=click.Choice([*dict.fromkeys(name for names in _METRICS.values() for name in names)]),
    multiple=True,
    help="Only this one; may be repeated.",
)
@click.option(
    "--tokenize",
    type=click.Choice(["13a", "none", "intl", "char", "zh"]),
    default="13a",
    show_default=True,
    help="sacrebleu's tokeniser for BLEU; none for text that is tokenised already.",
)
@click.option("--lowercase", is_flag=True, help="Ignore case.")
@click.option(
    "--baseline", metavar="FILE", help="Another system's output, to compare by paired bootstrap."
)
@click.option(
    "--resamples",
    type=click.IntRange(100, 1_000_000),
    default=1000,
    show_default=True,
    metavar="N",
    help="How often the bootstrap draws the lines.",
)
@options.encoding
@options.as_json
def command(
    hypotheses: str,
    references: tuple[str, ...],
    metrics: tuple[str, ...],
    tokenize: str,
    lowercase: bool,
    baseline: str | None,
    resamples: int,
    as_json: bool,
) -> None:
    """Score translations against one or more references, in percent.

    Files of word links get AER, precision and recall. In the reference, i-j is a sure link, and
    i?j or ipj a possible one. Files of labels get error, precision, recall and F1.
    """
    from fst_smt.metrics.bootstrap import compare
    from fst_smt.text.lines import read_parallel

    outputs = [hypotheses] if baseline is None else [hypotheses, baseline]
    texts = read_parallel([*outputs, *references], allow_blank=True)
    wanted = texts[len(outputs) :]
    kind = _kind_of(wanted, metrics)
    names, by_label, systems = metrics or _METRICS[kind], [], []
    for path, found in zip(outputs, texts, strict=False):
        if kind == "links":
            scores = _score_links((path, references[0]), (found, wanted[0]))
        elif kind == "labels":
            scores, table = _score_labels(found, wanted[0], lowercase)
            by_label.append(table)
        else:
            from fst_smt.metrics.report import translation_metrics

            scores = translation_metrics(found, wanted, names, tokenize, lowercase)
        systems.append({name: metric for name, metric in scores.items() if name in names})

    scores = systems[0]
    report: dict[str, Any] = {name: round(metric.value, 4) for name, metric in scores.items()}
    if kind == "translations":
        report["signatures"] = {name: metric.signature for name, metric in scores.items()}
    if by_label:
        report["labels"] = by_label[0]
    if baseline is not None:
        compared = compare([*scores.values()], [*systems[1].values()], resamples)
        report["comparison"] = {
            name: {field: round(value, 6) for field, value in own._asdict().items()}
            for name, own in zip(scores, compared, strict=True)
        }
    print(json.dumps(report, ensure_ascii=False) if as_json else "\n".join(_lines(scores, report)))


def _kind_of(references: Sequence[Sequence[str]], metrics: Collection[str]) -> str:
    """What the files hold: by the metrics asked for, and where those leave a doubt, by its look."""
    from fst_smt.metrics.alignment import looks_like_links
    from fst_smt.metrics.labels import looks_like_labels
    from fst_smt.text.labelled import split_labels

    kinds = [kind for kind, names in _METRICS.items() if set(metrics) <= set(names)]
    if len(kinds) > 1 and looks_like_links(references[0]):
        kinds = ["links"]
    elif kinds == ["links", "labels"] or (
        len(kinds) > 1
        and len(references) == 1
        and looks_like_labels([*map(split_labels, references[0])])
    ):
        kinds = ["labels"]
    if not kinds or (kinds[0] != "translations" and len(references) > 1):
        raise UsageError(
            "links are scored against one reference, by aer, precision or recall; labels too, by "
            "error, precision, recall or f1."
        )
    return kinds[0]


def _score_links(paths: Sequence[str], texts: Sequence[Sequence[str]]) -> dict[str, "Metric"]:
    from fst_smt.metrics.alignment import agreement_of, link_metrics, parse_lines
    from fst_smt.text.lines import name_of

    found, gold = map(parse_lines, texts, map(name_of, paths))
    links = [pair.possible for pair in found]
    scores = link_metrics(links, gold)
    turned = agreement_of([{(j, i) for i, j in pair} for pair in links], gold)
    if turned["aer"] < scores["aer"].value - 10:
        log.warning(
            "the links fit far better with their sides swapped. Is the source first in both?"
        )
    return scores


def _score_labels(
    found: Sequence[str], wanted: Sequence[str], lowercase: bool
) -> tuple[dict[str, "Metric"], dict[str, dict[str, float]]]:
    from fst_smt.metrics.labels import label_metrics
    from fst_smt.text.labelled import split_labels

    sides = (
        [split_labels(s.lower() if lowercase else s) for s in side] for side in (found, wanted)
    )
    scores, matches = label_metrics(*sides)
    return scores, {
        label: {name: round(100 * getattr(own, name), 4) for name in _METRICS["labels"][1:]}
        | {"lines": int(own.true)}
        for label, own in matches.items()
    }


def _lines(scores: Mapping[str, "Metric"], report: Mapping[str, Any]) -> Iterator[str]:
    width = 5 if "signatures" in report else 10
    if "comparison" in report:
        yield f"{'':<{width}}{'system':>14}{'baseline':>16}{'difference':>12}{'p':>8}"
    for name, metric in scores.items():
        line = f"{metric.name:<{width}}{metric.value:6.2f}"
        if own := report.get("comparison", {}).get(name):
            line += (
                f" ± {own['margin']:5.2f}{own['baseline']:8.2f} ± {own['baseline_margin']:5.2f}"
                f"{own['difference']:+12.2f}{own['p']:8.3f}"
            )
        yield line + f"  ({metric.signature})" * bool(metric.signature)
    if report.get("labels") and len(scores) == len(_METRICS["labels"]):
        yield "\nprecision  recall      F1   lines  label"
        for label, own in report["labels"].items():
            rates = f"{own['precision']:9.2f}{own['recall']:8.2f}{own['f1']:8.2f}"
            yield f"{rates}{own['lines']:8}  {label}"

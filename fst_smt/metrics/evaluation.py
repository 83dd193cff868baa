"""The scoring of files of translations, links or labels, for `fstsmt eval`."""

from collections.abc import Collection, Sequence
from typing import Any

from fst_smt.errors import UsageError
from fst_smt.formats.labelled import split_labels
from fst_smt.metrics import METRICS
from fst_smt.metrics.alignment import link_metrics, link_scores, looks_like_links, parse_lines
from fst_smt.metrics.bootstrap import Metric, compare
from fst_smt.metrics.labels import label_metrics, looks_like_labels
from fst_smt.metrics.unspaced import fitting_tokeniser
from fst_smt.progress import log
from fst_smt.text.lines import name_of, read_parallel


def evaluate(
    outputs: Sequence[str],
    references: Sequence[str],
    metrics: Sequence[str],
    tokenize: str | None,
    lowercase: bool,
    resamples: int,
    messages: Sequence[Sequence[str]] = (),
) -> tuple[dict[str, Metric], dict[str, Any]]:
    """Return the metrics of the first file in `outputs`, and the report of `eval --json`.

    A second file in `outputs` is a baseline, which is compared by paired bootstrap resampling. With
    no `metrics`, all those are computed that suit the files, but for NIST. With no `tokenize`, the
    references decide on a tokeniser. For catalogues, `messages` stand for each file's lines.
    """
    texts = messages or read_parallel([*outputs, *references], allow_blank=True)
    gold = texts[len(outputs) :]
    kind = "translations" if messages and not metrics else _kind_of(gold, metrics)
    names = metrics or [name for name in METRICS[kind] if name != "nist"]
    by_label, systems = [], []
    counts_words = kind == "translations" and set(names) != {"chrf"}
    if counts_words and not tokenize and (tokenize := fitting_tokeniser(gold[0])):
        log.info("the reference has no spaces between words: scoring with --tokenize %s", tokenize)
    for path, hypotheses in zip(outputs, texts, strict=False):
        if kind == "links":
            scores = _score_links((path, references[0]), (hypotheses, gold[0]))
        elif kind == "labels":
            scores, table = _score_labels(hypotheses, gold[0], lowercase)
            by_label.append(table)
        else:
            # sacrebleu is slow to load.
            from fst_smt.metrics.translations import translation_metrics

            scores = translation_metrics(hypotheses, gold, names, tokenize, lowercase)
        systems.append({name: metric for name, metric in scores.items() if name in names})

    scores = systems[0]
    report: dict[str, Any] = {name: round(metric.value, 4) for name, metric in scores.items()}
    if kind == "translations":
        report["signatures"] = {name: metric.signature for name, metric in scores.items()}
    if by_label:
        report["labels"] = by_label[0]
    if len(outputs) > 1:
        compared = compare([*scores.values()], [*systems[1].values()], resamples)
        report["comparison"] = {
            name: {field: round(value, 6) for field, value in comparison._asdict().items()}
            for name, comparison in zip(scores, compared, strict=True)
        }
    return scores, report


def _kind_of(references: Sequence[Sequence[str]], metrics: Collection[str]) -> str:
    """Return the key of METRICS for the files: by the metrics asked for, or else by content."""
    kinds = [kind for kind, names in METRICS.items() if set(metrics) <= set(names)]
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


def _score_links(paths: Sequence[str], texts: Sequence[Sequence[str]]) -> dict[str, Metric]:
    """Return the link metrics, and warn if the links seem to have their sides swapped."""
    hypotheses, gold = map(parse_lines, texts, map(name_of, paths))
    links = [pair.possible for pair in hypotheses]
    scores = link_metrics(links, gold)
    swapped = link_scores([{(j, i) for i, j in pair} for pair in links], gold)
    if swapped["aer"] < scores["aer"].value - 10:
        log.warning(
            "the links fit far better with their sides swapped. Is the source first in both?"
        )
    return scores


def _score_labels(
    hypotheses: Sequence[str], references: Sequence[str], lowercase: bool
) -> tuple[dict[str, Metric], dict[str, dict[str, float]]]:
    """Return the label metrics, and each label's precision, recall, F1 and number of lines."""
    texts = hypotheses, references
    sides = ([split_labels(s.lower() if lowercase else s) for s in side] for side in texts)
    scores, matches = label_metrics(*sides)
    return scores, {
        label: {name: round(100 * getattr(counts, name), 4) for name in METRICS["labels"][1:]}
        | {"lines": int(counts.true)}
        for label, counts in matches.items()
    }

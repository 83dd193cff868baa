"""Writing a model in the formats of other tools."""

import gzip
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.errors import Error, UsageError
from fst_smt.files import PathLike, check_empty, new_directory
from fst_smt.fst.part import Part
from fst_smt.lm.histories import Histories
from fst_smt.lm.speech import BACKOFF_SYMBOL, UNLISTED, read_word_table, to_grammar
from fst_smt.model.base import Model
from fst_smt.model.contents import Contents
from fst_smt.model.moses_features import moses_groups
from fst_smt.model.scoring import target_lm
from fst_smt.progress import log
from fst_smt.reordering.spec import WIDEST
from fst_smt.search.parts import with_role
from fst_smt.text.moses_escapes import to_moses
from fst_smt.text.vocabulary import RESERVED, UNKNOWN, unescape
from fst_smt.translation.table import read_entries

Files = Iterator[tuple[str, Iterable[str] | bytes]]

_UNKNOWN_TO_MOSES = ("spelling", "classes", "orientation")
_ARPA_RESERVED = ("<s>", "</s>", "<unk>", "<UNK>")


def export(model: Model, form: str, path: PathLike, symbols: PathLike | None = None) -> None:
    """Write a new directory; one that holds anything already is refused."""
    if symbols is not None and form != "kaldi":
        raise UsageError("--symbols applies only to --format kaldi.")
    check_empty(Path(path))
    writers: dict[str, Callable[[Model], Files]] = {
        "att": _att,
        "arpa": _arpa,
        "kaldi": partial(_kaldi, symbols=symbols),
        "moses": partial(_moses, directory=Path(path).resolve()),
    }
    with new_directory(path, check_empty) as draft:
        for name, lines in writers[form](model):
            file = draft / name
            if isinstance(lines, bytes):
                file.write_bytes(lines)
                continue
            is_packed = name.endswith(".gz")
            with (
                gzip.open(file, "wt", 1, "utf-8")
                if is_packed
                else file.open("w", encoding="utf-8") as stream
            ):
                stream.writelines(lines)


def _att(model: Model) -> Files:
    for name, vocabulary in model.contents.flattened().vocabularies.items():
        yield f"{name}.syms", [vocabulary.to_text()]
    for name, fst in model.fsts.items():
        yield f"{name}.att", [fst.print()]


def _arpa(model: Model) -> Files:
    contents = model.contents.flattened()
    if not with_role(contents.parts, "lm"):
        raise model.cannot("be written as ARPA, since it has no language model")
    for name, part in contents.parts.items():
        if part.role == "lm":
            words = _spelt(contents, part.reads, _ARPA_RESERVED)
            yield f"{name}.arpa", Histories(part.unweighted(), words).arpa_lines()


def _spelt(contents: Contents, vocabulary: str, reserved: Sequence[str]) -> list[str]:
    """The symbols, with a backslash before each word that a format would take for its own."""
    words = contents.vocabularies[vocabulary].symbols[len(RESERVED) :]
    if contents.tokens == "space":
        words = [w if w[1:] in reserved or w[1:2] == "\\" else unescape(w) for w in words]
    return [*RESERVED, *("\\" * (word in reserved) + word for word in words)]


def _kaldi(model: Model, symbols: PathLike | None) -> Files:
    from fst_smt.fst.openfst import to_pynini

    if not any(part.reads == "target" for part in with_role(model.contents.parts, "lm")):
        raise model.cannot("be written as G.fst, since it has no language model over words")
    words = _spelt(model.contents, "target", (*_ARPA_RESERVED, *RESERVED, BACKOFF_SYMBOL))
    if symbols is None:
        table = {word: n for n, word in enumerate([*words, BACKOFF_SYMBOL, "<s>", "</s>"])}
    else:
        table = read_word_table(symbols)
    # Kaldi's recipes spell the unknown word in either case. Label 0 is epsilon, by any name.
    known = {"<unk>": table.get("<UNK>", UNLISTED), **table}
    labels = np.array([0, *(known.get(word) or UNLISTED for word in words[1:])], np.int32)
    if len(missing := np.flatnonzero(labels == UNLISTED)):
        log.warning(
            "%s lacks %d of the model's words, such as %r; their n-grams are left out.",
            symbols, len(missing), words[missing[-1]],
        )  # fmt: skip
    grammar = to_pynini(to_grammar(target_lm(model), labels, table[BACKOFF_SYMBOL]))
    yield "G.fst", (grammar.connect() if len(missing) else grammar).write_to_string()
    yield "words.txt", (f"{word} {label}\n" for word, label in table.items())


def _moses(model: Model, directory: Path) -> Files:
    contents = model.contents
    if contents.is_joint or not with_role(contents.parts, "table"):
        raise model.cannot("be written for Moses, which runs phrase models only")
    if foreign := [n for n, part in contents.parts.items() if part.role in _UNKNOWN_TO_MOSES]:
        raise Error(
            f"Moses cannot run the parts {', '.join(foreign)}. "
            "Compile with --preset fast for a model that it can run."
        )
    if "splitter" in contents.parts:
        log.warning("Moses will not split unknown words. For the same output, compile --no-split.")
    if contents.reordering.kind != "jump":
        raise Error(
            f"Moses has no reordering like {contents.reordering}. "
            "Set another with `fstsmt tune MODEL --reorder jump:N`."
        )
    if contents.tokens != "space":
        log.warning(
            "Moses will need its input cut as --tokens %s cuts it. "
            "For text tokenised by Moses' scripts, compile with --tokens space.", contents.tokens,
        )  # fmt: skip
    if any(character.isspace() for character in str(directory)):
        log.warning("Moses cannot read paths with spaces; move the files and edit moses.ini.")
    source, target = (_moses_words(contents, side) for side in ("source", "target"))
    (table,) = with_role(contents.parts, "table")
    yield from _moses_tables(contents, table, source, target)
    for number, lm in enumerate(with_role(contents.parts, "lm")):
        yield f"lm{number}.arpa", Histories(lm.unweighted(), target).arpa_lines()
    yield "moses.ini", (f"{line}\n" for line in _moses_ini(contents, directory))


def _moses_words(contents: Contents, side: str) -> list[str]:
    words = map(unescape, contents.vocabularies[side].symbols[len(RESERVED) :])
    is_escaped = contents.provenance.get("settings", {}).get("keep_escapes")
    return [*RESERVED, *(words if is_escaped else map(to_moses, words))]


def _moses_tables(contents: Contents, table: Part, source: list[str], target: list[str]) -> Files:
    entries = read_entries(table)
    entries = entries.take(entries.source.values[entries.source.offsets[:-1]] != UNKNOWN)
    pairs = list(
        map(
            "{} ||| {} ||| ".format,
            _phrases(entries.source, source),
            _phrases(entries.target, target),
        )
    )
    order = sorted(range(len(pairs)), key=pairs.__getitem__)  # as Moses' binarisers want it

    def lines(costs: Array) -> Iterator[str]:
        template = "{}" + " ".join(["{:.8g}"] * costs.shape[1]) + "\n"
        rows = np.exp(-costs.astype(float))
        return (template.format(pairs[row], *rows[row].tolist()) for row in order)

    scores = len(moses_groups(contents)[-1].features)
    yield "phrase-table.gz", lines(entries.tables["features"][:, :scores])
    first = 0
    for number, orientation in enumerate(contents.orientations):
        last = first + len(orientation.features)
        yield f"reordering-table{number}.gz", lines(entries.tables["orientations"][:, first:last])
        first = last


def _phrases(phrases: Ragged, words: Sequence[str]) -> Iterator[str]:
    return map(" ".join, Ragged(np.array(words, object)[phrases.values], phrases.offsets).rows())


def _moses_ini(contents: Contents, directory: Path) -> Iterator[str]:
    limit = contents.reordering.limit
    yield "[input-factors]\n0\n\n[mapping]\n0 T 0\n"
    yield f"[distortion-limit]\n{limit if limit < WIDEST else -1}\n"
    if contents.early_distortion:
        yield "[early-distortion-cost]\ntrue\n"
    yield "[feature]"
    groups = moses_groups(contents)
    orientations, lms = enumerate(contents.orientations), iter(range(len(groups)))
    for group in groups:
        line = f"{group.function} name={group.name}"
        factored = f"{line} num-features={len(group.features)} input-factor=0 output-factor=0"
        if group.function == "LexicalReordering":
            number, model = next(orientations)
            unit = "hier" if model.hierarchical else "wbe"
            kind = f"{unit}-{model.scheme}-{model.direction}-fe-allff"
            line = f"{factored} type={kind} path={directory}/reordering-table{number}.gz"
        elif group.function == "KENLM":
            line += f" factor=0 path={directory}/lm{next(lms)}.arpa"
            line += " oov-feature=1" * (len(group.features) > 1)
        elif group.function == "PhraseDictionaryMemory":
            line = f"{factored} table-limit=0 path={directory}/phrase-table.gz"
        yield line
    yield "\n[weight]"
    for group in groups:
        yield f"{group.name}= " + " ".join(map("{:.8g}".format, group.weights(contents.weights)))

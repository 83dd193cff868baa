"""Writing a model in the formats of other tools."""

import gzip
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from fst_smt.decoder.runner import Runner
from fst_smt.errors import UsageError
from fst_smt.files import PathLike, check_empty, new_directory
from fst_smt.fst.openfst import to_pynini
from fst_smt.interop.kaldi import BACKOFF_SYMBOL, UNLISTED, read_word_table, to_grammar
from fst_smt.interop.moses.exporting import moses_files
from fst_smt.interop.openfst.files import far_files, openfst_files
from fst_smt.lm.arpa_writing import arpa_text
from fst_smt.progress import log
from fst_smt.store.contents import Contents
from fst_smt.store.roles import with_role
from fst_smt.text.vocabulary import RESERVED, unescape

Files = Iterator[tuple[str, Iterable[str] | bytes]]

_ARPA_RESERVED = ("<s>", "</s>", "<unk>", "<UNK>")


def export(
    model: Runner,
    form: str,
    path: PathLike,
    symbols: PathLike | None = None,
    max_arcs: int | None = None,
    terms: PathLike | None = None,
    dev: Sequence[PathLike] = (),
) -> None:
    """Write a new directory; one that holds anything already is refused."""
    if symbols is not None and form != "kaldi":
        raise UsageError("--symbols applies only to --format kaldi.")
    for flag, value in ("--max-arcs", max_arcs), ("--terms", terms), ("--dev", dev):
        if value and form != "openfst":
            raise UsageError(f"{flag} applies only to --format openfst.")
    check_empty(Path(path))
    writers: dict[str, Callable[[Runner], Files]] = {
        "openfst": partial(openfst_files, most_arcs=max_arcs, terms=terms, dev=dev),
        "far": far_files,
        "att": _att,
        "arpa": _arpa,
        "kaldi": partial(_kaldi, symbols=symbols),
        "moses": partial(moses_files, directory=Path(path).resolve()),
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


def _att(model: Runner) -> Files:
    for name, vocabulary in model.contents.flattened().vocabularies.items():
        yield f"{name}.syms", [vocabulary.to_text()]
    for name, fst in model.fsts.items():
        yield f"{name}.att", [fst.print()]


def _arpa(model: Runner) -> Files:
    contents = model.contents.flattened()
    if not with_role(contents.parts, "lm"):
        raise model.cannot("be written as ARPA, since it has no language model")
    for name, part in contents.parts.items():
        if part.role == "lm":
            words = _spelt(contents, part.reads, _ARPA_RESERVED)
            yield f"{name}.arpa", arpa_text(part.unweighted(), words)


def _spelt(contents: Contents, vocabulary: str, reserved: Sequence[str]) -> list[str]:
    """Return the symbols, with a backslash before each word that the format reserves."""
    words = contents.vocabularies[vocabulary].symbols[len(RESERVED) :]
    if contents.tokens == "space":
        words = [w if w[1:] in reserved or w[1:2] == "\\" else unescape(w) for w in words]
    return [*RESERVED, *(f"\\{word}" if word in reserved else word for word in words)]


def _kaldi(model: Runner, symbols: PathLike | None) -> Files:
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
    grammar = to_pynini(to_grammar(model.word_lm(), labels, table[BACKOFF_SYMBOL]))
    yield "G.fst", (grammar.connect() if len(missing) else grammar).write_to_string()
    yield "words.txt", (f"{word} {label}\n" for word, label in table.items())

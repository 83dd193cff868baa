"""Lattices as recognisers write them: an FST, a FAR archive, or OpenFst's text form.

Kaldi's text archives are in that form too. There a line with a key comes before each lattice, and a
weight is `graph cost,acoustic cost,transitions`. Its words are numbers in a separate symbol table.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from fst_smt.errors import Error
from fst_smt.files import PathLike
from fst_smt.fst.binary import FAR_LIST, FAR_TABLE, MAGIC
from fst_smt.text.lines import iterate_lines, name_of
from fst_smt.text.streams import read_blocks

if TYPE_CHECKING:
    import pynini

_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|Infinity|inf"
_WEIGHT = re.compile(rf"({_NUMBER})(?:,({_NUMBER})(?:,[\d_]*)?)?")
_INTEGER = re.compile("[0-9]{1,9}")
_FIELD = re.compile(r"[^ \t]+")  # As in OpenFst, a no-break space is part of a word.
_EPSILON = "<eps>"

Row = tuple[int, list[str]]  # a line's number and its fields


def holds_lattices(path: PathLike) -> bool:
    """Return whether a file begins as lattices do. A pipe cannot be looked into."""
    if _is_binary(path):
        return True
    if not Path(path).is_file():
        return False
    has_arc = False
    for number, fields in enumerate(map(str.split, iterate_lines(path))):
        if has_arc and _is_final(fields):
            return True
        has_arc |= _is_arc(fields)
        if not (_is_arc(fields) or _is_final(fields) or len(fields) <= (number == 0)):
            break
    return False


def read_symbols(path: PathLike, are_distinct: bool = False) -> dict[int, str]:
    """Return each label's word, from a symbol table in OpenFst's text form."""
    words, seen = dict[int, str](), set[str]()
    for number, fields in enumerate(map(_FIELD.findall, iterate_lines(path)), 1):
        if not fields:
            continue
        if len(fields) != 2 or not _INTEGER.fullmatch(fields[1]):
            raise Error(f"{name_of(path)}:{number}: expected a word and its number, as in `dog 7`.")
        word, label = fields[0], int(fields[1])
        if are_distinct and (word in seen or label in words):
            raise Error(
                f"{name_of(path)}:{number}: {word!r} or {label} was listed before. "
                "Give each word one number of its own."
            )
        words[label] = word
        seen.add(word)
    if not words:
        raise Error(f"{name_of(path)} is empty. Give a word and its number on each line.")
    return words


def read_lattices(
    path: PathLike, words: Mapping[int, str] | None = None
) -> "Iterator[tuple[str, pynini.Fst]]":
    """Yield each lattice with a name for messages. `words` name the labels that have no symbols."""
    from fst_smt.fst.archives import Archive

    found: Iterator[tuple[str, pynini.Fst]]
    if _is_binary(path):
        archive = Archive(path)
        found = ((key * (len(archive) > 1), archive[key]) for key in archive)
    else:
        found = _text_lattices(path)
    for key, fst in found:
        name = f"{name_of(path)} ({key})" if key else name_of(path)
        yield name, _named(name, fst, words) if words and not fst.output_symbols() else fst


def _is_binary(path: PathLike) -> bool:
    start = next(read_blocks(path), b"") if Path(path).is_file() else b""
    return start.startswith((MAGIC, FAR_TABLE, FAR_LIST))


def _is_arc(fields: Sequence[str]) -> bool:
    is_weighed = len(fields) in (3, 4) or (len(fields) == 5 and _WEIGHT.fullmatch(fields[4]))
    return bool(is_weighed and all(map(_INTEGER.fullmatch, fields[:2])))


def _is_final(fields: Sequence[str]) -> bool:
    is_weighed = len(fields) == 1 or (len(fields) == 2 and _WEIGHT.fullmatch(fields[1]))
    return bool(is_weighed and _INTEGER.fullmatch(fields[0]))


def _named(name: str, fst: "pynini.Fst", words: Mapping[int, str]) -> "pynini.Fst":
    import pynini

    table = pynini.SymbolTable()
    for label in {arc.olabel for state in fst.states() for arc in fst.arcs(state)} - {0}:
        if label not in words:
            raise Error(f"{name} has the label {label}, which the table of --symbols lacks.")
        table.add_symbol(words[label], label)
    table.add_symbol(_EPSILON, 0)
    return fst.set_output_symbols(table)


def _text_lattices(path: PathLike) -> "Iterator[tuple[str, pynini.Fst]]":
    """Yield the lattices of a text, with their keys. Blank lines part them."""
    rows = enumerate(map(str.split, iterate_lines(path)), 1)
    for block in ([*group] for is_text, group in groupby(rows, lambda r: bool(r[1])) if is_text):
        first = block[0][1]
        has_key = len(first) == 1 and (len(block) > 1 or first != ["0"])
        yield first[0] * has_key, _compiled(name_of(path), block[has_key:])


def _compiled(name: str, rows: Sequence[Row]) -> "pynini.Fst":
    """Return the acceptor of a text's output side. If that has only numbers, it has no symbols."""
    import pynini

    for number, fields in rows:
        if not (_is_arc(fields) or _is_final(fields)):
            raise Error(
                f"{name}:{number}: expected an arc, such as `0 1 dog 0.5`, or a final state. "
                "If the file is plain text, give --plain."
            )
    arcs = [fields for _, fields in rows if len(fields) > 2]
    at = 3 if _are_transducers(arcs) else 2
    fst, table = pynini.Fst(), pynini.SymbolTable()
    table.add_symbol(_EPSILON)
    are_numbers = all(_INTEGER.fullmatch(fields[at]) for fields in arcs if len(fields) > at)
    states = defaultdict[str, int](fst.add_state)
    for number, fields in rows:
        state, weights = states[fields[0]], fields[1:] if len(fields) < 3 else fields[at + 1 :]
        weight = _WEIGHT.fullmatch(weights[0] if weights else "0")
        if not weight or len(weights) > 1 or 2 < len(fields) <= at:
            raise Error(f"{name}:{number}: this arc has other columns than the lattice's others.")
        cost = sum(map(float, weight.groups("0")))
        if len(fields) < 3:
            fst.set_final(state, cost)
        else:
            label = int(fields[at]) if are_numbers else table.add_symbol(fields[at])
            fst.add_arc(state, pynini.Arc(label, label, cost, states[fields[1]]))
    if rows:
        fst.set_start(0)
    return fst if are_numbers else fst.set_output_symbols(table)


def _are_transducers(arcs: Sequence[Sequence[str]]) -> bool:
    """Return whether arcs have two labels. Of four columns, the last may be a weight instead."""
    if (sizes := {*map(len, arcs)}) != {4}:
        return 5 in sizes
    are_labels = all(_INTEGER.fullmatch(field) for fields in arcs for field in fields[2:])
    return are_labels or not all(_WEIGHT.fullmatch(fields[3]) for fields in arcs)

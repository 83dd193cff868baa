"""Sentence pairs from any number of inputs, in any mix of formats."""

from collections.abc import Mapping, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array
from fst_smt.errors import Error, UsageError
from fst_smt.files import PathLike
from fst_smt.formats.delimited import delimited_pairs
from fst_smt.formats.folders import corpus_files
from fst_smt.formats.inputs import Input, ending_of
from fst_smt.formats.jsonl import json_records
from fst_smt.formats.keyed import catalogue_pairs, is_catalogue
from fst_smt.formats.labels import label_of
from fst_smt.formats.languages import (
    UNNAMED,
    Languages,
    are_different,
    are_other_varieties,
    are_same,
)
from fst_smt.formats.po import po_units
from fst_smt.formats.records import record_pairs, unit_pairs
from fst_smt.formats.sides import (
    FLAGS,
    Column,
    FilePairs,
    Original,
    Pair,
    Wanted,
    choose_sides,
    is_number,
)
from fst_smt.formats.tmx import tmx_units
from fst_smt.formats.xliff import xliff_units
from fst_smt.progress import log
from fst_smt.text.lines import (
    check_not_empty,
    check_one_standard_input,
    check_same_length,
    length_but_for_blanks,
    name_of,
)
from fst_smt.text.packed import PackedLines
from fst_smt.text.shifts import find_shifts

_UNIT_READERS = {"tmx": tmx_units, "xliff": xliff_units, "po": po_units}


class _Plain(NamedTuple):
    """A file that has one side of a corpus, or whose name does not say that it is a table."""

    path: PathLike
    lines: Sequence[str]


class _Corpus(NamedTuple):
    """The pairs of one input, or of two line-parallel files."""

    name: str
    sources: Sequence[str]
    targets: Sequence[str]
    languages: Languages
    originals: Mapping[int, Original] = {}
    is_po: bool = False
    weights: Sequence[float] = ()


class ParallelText(NamedTuple):
    """All pairs of some inputs. `originals` has, by number, those that lost something.

    `languages` has None for a side whose language neither a file nor a flag names.
    """

    sources: PackedLines
    targets: PackedLines
    originals: Mapping[int, Original]
    languages: Languages = UNNAMED
    weights: Array = np.zeros(0)  # Each pair has its count or probability, or else 1.

    def whole(self) -> list[Original]:
        sides = enumerate(zip(self.sources, self.targets, strict=True))
        return [self.originals.get(at) or Original(*pair) for at, pair in sides]


def read_pairs(
    paths: Sequence[PathLike],
    source: str | None = None,
    target: str | None = None,
    known: Languages = UNNAMED,
) -> tuple[list[str], list[str]]:
    """Return the two sides of `read_parallel_text`, as lists."""
    text = read_parallel_text(paths, source, target, known=known)
    return list(text.sources), list(text.targets)


def read_parallel_text(
    paths: Sequence[PathLike],
    source: str | None = None,
    target: str | None = None,
    every_row: bool = False,
    known: Languages = UNNAMED,
) -> ParallelText:
    """Return the source and the target sentences of all inputs, in their order.

    An input holds both sides, or is a plain file or catalogue that pairs with the next, as SRC TGT.
    A folder stands for its files in these languages.
    `source` and `target` are names of columns, their numbers from 1, or languages. With
    `every_row`, the empty rows above a table's last one are pairs too, so that none shifts.
    `known` are a model's languages: sides are matched to them, and others are refused.
    """
    check_one_standard_input(paths)
    wanted = Wanted(source, target, every_row=every_row, known=known)
    paths = corpus_files(paths, (source or known[0], target or known[1]))
    parts: dict[int, _Corpus] = {}
    plain: dict[int, _Plain] = {}
    catalogues: dict[int, Input] = {}
    for at, path in enumerate(paths):
        file = Input(path)
        if is_catalogue(file):
            catalogues[at] = file
        elif file.format:
            parts[at] = _part(file.name, _read(file, wanted))._replace(is_po=file.format == "po")
        else:
            plain[at] = _Plain(path, PackedLines.of(file.lines()))
            check_not_empty(*plain[at])
    places = [*catalogues]
    for first, second in zip_longest(places[::2], places[1::2]):
        files = [catalogues[at] for at in (first, second) if at is not None]
        name = " with ".join(file.name for file in files)
        is_record = len(files) == 1 and files[0].format and "\n" not in files[0].start.strip()
        found = _read(files[0], wanted) if is_record else catalogue_pairs(name, files, wanted)
        parts[first] = _part(name, found)
    parts |= _plain_parts(plain, wanted, among_others=bool(parts))
    text = _join([parts[at] for at in sorted(parts)], wanted)
    if not text.sources:
        raise _no_pairs(paths)
    return text


def read_table(
    path: PathLike,
    source: str | None = None,
    target: str | None = None,
    *,
    flags: tuple[str, str] = FLAGS,
    known: Languages = UNNAMED,
    lone_sources: bool = False,
) -> list[Pair]:
    """Return the pairs of one file that has both sides, each with its line number.

    One side of a pair may be empty. `flags` are what messages call `source` and `target`.
    `known` and `lone_sources` are as in `Wanted`.
    """
    wanted = Wanted(source, target, flags, known=known, lone_sources=lone_sources)
    file = Input(path)
    pairs, languages, *_ = _read(file, wanted)
    if _is_backwards(_Corpus(file.name, (), (), languages, is_po=file.format == "po"), wanted):
        pairs = [Pair(pair.line, pair.target, pair.source) for pair in pairs]
    if pairs:
        return pairs
    if flags != FLAGS:
        raise Error(f"{name_of(path)} has no rows. Give a table with a row for each text.")
    raise _no_pairs([path])


def in_direction(paths: Sequence[PathLike], known: Languages) -> Sequence[PathLike]:
    """Return two plain files in the order of a model's languages, by the endings of their names."""
    first, second = (label_of(ending_of(path)).language for path in paths)
    part = _Corpus(" with ".join(map(name_of, paths)), (), (), (first, second))
    return paths[::-1] if _is_backwards(part, Wanted(known=known)) else paths


def _read(file: Input, wanted: Wanted) -> FilePairs:
    if file.format in _UNIT_READERS:
        return unit_pairs(file.name, _UNIT_READERS[file.format](file), wanted)
    if file.format == "jsonl":
        return record_pairs(file.name, json_records(file), wanted)
    if file.format == "xlsx":
        from fst_smt.formats.workbooks import workbook_pairs

        return workbook_pairs(file, wanted)
    return delimited_pairs(file.name, file.lines(), file.format, wanted)


def _part(name: str, found: FilePairs) -> _Corpus:
    pairs, languages, whole, weights = found
    sides = [pair.source for pair in pairs], [pair.target for pair in pairs]
    originals = {at: whole[pair].pop(0) for at, pair in enumerate(pairs) if whole.get(pair)}
    return _Corpus(name, *sides, languages, originals, weights=weights)


def _plain_parts(
    plain: dict[int, _Plain], wanted: Wanted, among_others: bool
) -> dict[int, _Corpus]:
    """Pair up the plain files, which are keyed by input position. A lone one is read as a table."""
    places = list(plain)
    if len(places) == 1:
        path, lines = plain[places[0]]
        name = name_of(path)
        return {places[0]: _part(name, delimited_pairs(name, lines, None, wanted))}
    if len(places) % 2:
        raise UsageError(
            f"{name_of(plain[places[-1]].path)} has no partner: plain files are taken two by two, "
            "as SRC TGT. If a file is a table, end its name in .tsv or .csv."
        )
    return {
        first: _line_parallel((plain[first], plain[second]), wanted, among_others)
        for first, second in zip(places[::2], places[1::2], strict=True)
    }


def _line_parallel(files: Sequence[_Plain], wanted: Wanted, among_others: bool) -> _Corpus:
    if size := length_but_for_blanks([file.lines for file in files]):
        files = [file._replace(lines=file.lines[:size]) for file in files]
    first, second = files
    name = f"{name_of(first.path)} with {name_of(second.path)}"
    for shift in find_shifts(first.lines, second.lines)[:1]:
        log.warning("%s", shift.described(name_of(first.path), name_of(second.path)))
    check_same_length(first.path, len(first.lines), second.path, len(second.lines))
    if all("\t" in line or " ||| " in line for file in files for line in file.lines):
        log.warning(
            "reading %s as SRC TGT. If each holds both sides, end their names in .tsv.", name
        )
    endings = [ending_of(file.path) for file in files]
    columns = [
        Column(ending, label_of(ending), name_of(file.path))
        for ending, file in zip(endings, files, strict=True)
    ]
    sides = 0, 1
    # Names that are meant for the other inputs leave SRC TGT as it is.
    named = all(column.label.language for column in columns)
    are_told = not any(column.label.language for column in columns) and any(wanted.languages)
    chooses = named or not (among_others or are_told) or all(map(is_number, wanted.given))
    if wanted.given and chooses:
        sides = choose_sides(name, columns, wanted)
    source, target = sides
    languages = columns[source].label.tag, columns[target].label.tag
    return _Corpus(name, files[source].lines, files[target].lines, languages)


def _join(parts: Sequence[_Corpus], wanted: Wanted) -> ParallelText:
    """Concatenate the parts, in a model's direction or that of the first to name its languages."""
    taken, originals, size = [], dict[int, Original](), 0
    leader = None if any(wanted.known) else next((p for p in parts if any(p.languages)), None)
    if leader and all(leader.languages) and not wanted.given:
        log.info("taking %s as the source and %s as the target.", *leader.languages)
    for part in parts:
        if not part.sources and any(other.sources for other in parts):
            log.warning("%s has no translated pairs.", part.name)
        sides, whole = (part.sources, part.targets), part.originals
        if _is_backwards(part, wanted, leader):
            sides = part.targets, part.sources
            whole = {at: Original(o.target, o.source, *o[2:]) for at, o in whole.items()}
        taken.append(sides)
        originals |= {size + at: original for at, original in whole.items()}
        size += len(part.sources)
    sources, targets = (
        PackedLines.of(chain(*side) if len(side) > 1 else side[0])
        for side in zip(*taken, strict=True)
    )
    (source, target), asked = leader.languages if leader else wanted.known, wanted.languages
    weights = np.concatenate([part.weights or np.ones(len(part.sources)) for part in parts])
    languages = source or asked[0], target or asked[1]
    return ParallelText(sources, targets, originals, languages, weights)


def _is_backwards(part: _Corpus, wanted: Wanted, leader: _Corpus | None = None) -> bool:
    """Return whether a part must be turned round to agree with `leader`, or else with the model.

    Other languages than a model's are refused. A corpus may mix related ones, with a warning.
    """
    ours, name = (leader.languages, leader.name) if leader else (wanted.known, "the model")
    theirs = part.languages if any(part.languages) or leader else wanted.languages
    is_crossed = not are_same(*ours) and any(map(are_same, ours, theirs[::-1]))
    clash = f"{part.name} is {_direction(theirs)}, but {name} is {_direction(ours)}."
    if not (is_crossed or any(map(are_different, ours, theirs))):
        if are_other_varieties(ours[1], theirs[1]):
            log.warning("%s The model will mix the two.", clash)
        return False
    if is_crossed and not wanted.given and not any(map(are_different, ours, theirs[::-1])):
        if part.is_po:
            raise Error(f"{clash} To read a PO file backwards, give --source {theirs[1]}.")
        log.warning("reading %s backwards, to agree with %s.", part.name, name)
        return True
    if not leader:
        remedy = "Check --source and --target" if wanted.given else "If it is misnamed, rename it"
        raise Error(f"{clash} {remedy}, or give text in the model's languages.")
    log.warning("%s is not in the same languages as %s.", part.name, name)
    return False


def _direction(languages: Languages) -> str:
    sides = zip(("from", "into"), languages, strict=True)
    return " ".join(f"{word} {language}" for word, language in sides if language)


def _no_pairs(paths: Sequence[PathLike]) -> Error:
    names = ", ".join(map(name_of, paths[:3])) + (" and others" if len(paths) > 3 else "")
    return Error(f"{names}: no translated pairs. Give a file with sources and their translations.")

"""What `fstsmt decode` reads and writes: lines or lattices in, three formats and lattices out."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice, repeat
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fst_smt.decoder.driver import translate
from fst_smt.decoder.request import Request
from fst_smt.decoder.result import Result
from fst_smt.decoder.results import Translation
from fst_smt.decoder.runner import Runner
from fst_smt.errors import BudgetError, Error, NoOutput, UsageError
from fst_smt.files import new_file
from fst_smt.interop.moses.features import FeatureFunction, moses_groups
from fst_smt.progress import log, muted
from fst_smt.store.roles import output_features
from fst_smt.text.lines import STANDARD_INPUT, name_of, read_batches, read_lines, read_parallel

if TYPE_CHECKING:
    from fst_smt.decoder.stage_input import TokenLattice


class Line(NamedTuple):
    """`number` counts from 0. `forced` is the output that the line must get, if any."""

    number: int
    text: "str | TokenLattice"
    forced: str | None = None


class Written(NamedTuple):
    """A line that has no output gets an empty one, and a `failure` that says why."""

    text: str
    failure: str | None = None
    unknown: Sequence[str] = ()  # The model did not know these words of the line.
    is_stored: bool = False


@dataclass(frozen=True)
class LineWriter:
    """Translates lines and formats the results. `form` is text, jsonl or moses."""

    model: Runner
    request: Request
    nbest: int
    form: str
    lattices: Path | None
    input_name: str
    least_confidence: float = 0.0

    def prepare(self) -> None:
        """Fail before any input is read if the model cannot do what is asked."""
        empty = translate(self.model, "", replace(self.request, constraint=None))
        if self.least_confidence and not empty.gives_confidence:
            raise UsageError(
                "--min-confidence needs a phrase model that gives confidence. Compile one anew."
            )
        if self.least_confidence and empty.assessor and not empty.assessor.calibration:
            log.warning("an untuned model gives no confidence, so only exact matches stay.")
        if self.least_confidence and (self.form != "text" or self.nbest > 1):
            raise UsageError("--min-confidence goes with plain text. In jsonl, read `confidence`.")
        if self.lattices:
            self.lattices.mkdir(parents=True, exist_ok=True)

    def write_batch(self, lines: Sequence[Line]) -> list[Written]:
        return [self._write_line(*line) for line in lines]

    def _write_line(self, number: int, text: "str | TokenLattice", forced: str | None) -> Written:
        request, place = self._asked, f"{self.input_name}:{number + 1}"
        if forced is not None:
            request = replace(request, constraint=Request.of(force=forced).constraint)
        try:
            result = translate(self.model, text, request)
            return Written(
                self._write(number, result), None, result.unknown_words(), result.is_stored
            )
        except NoOutput as error:
            record = {"id": number, "rank": 0, "text": "", "cost": None}
            record |= {"features": {}, "segments": [], "error": str(error)}
            empty = {"text": "\n", "moses": "", "jsonl": _json(record)}
            return Written(empty[self.form], f"{place}: {error}")
        except BudgetError as error:
            raise Error(f"{place}: {error}") from None

    def _write(self, number: int, result: Result) -> str:
        if self.lattices:
            write_lattice(result, self.lattices / f"{number:06d}.fst")
        if self.least_confidence:
            (best,) = result.nbest(1)
            sure = result.is_stored if best.confidence is None else best.confidence
            if sure < self.least_confidence:
                return "\n"
        if self.form == "text" and self.nbest == 1 and not self.request.rule.posteriors:
            return result.text() + "\n"
        results = result.nbest(self.nbest)
        if self.form == "text":
            shown = (
                r.text if r.posterior is None else f"{r.text}\t{r.posterior:g}" for r in results
            )
            return "\t".join(shown) + "\n"
        write = self._moses if self.form == "moses" else _jsonl
        return "".join(write(number, translation) for translation in results)

    @cached_property
    def _asked(self) -> Request:
        return replace(self.request, assesses=self.form == "jsonl" or self.least_confidence > 0)

    @cached_property
    def _groups(self) -> list[FeatureFunction]:
        if not self.model.contents.weights:
            return []
        # Moses leaves the unknown-word penalty, which it never tunes, out of its lists.
        return [g for g in moses_groups(self.model) if g.function != "UnknownWordPenalty"]

    def _moses(self, number: int, result: Translation) -> str:
        grouped = self.model.contents.weights.keys() - output_features(self.model.contents.parts)
        others = (name for name in result.features if name not in grouped)
        features = " ".join(
            f"{group.name}= " + " ".join(f"{value:g}" for value in group.values(result.features))
            for group in [*self._groups, *(FeatureFunction("", name, (name,)) for name in others)]
        )
        text = result.text.replace("|", "&#124;")
        return f"{number} ||| {text} ||| {features} ||| {0 - result.cost:.8g}\n"


def _jsonl(number: int, result: Translation) -> str:
    record = _known(result) | {"id": number, "segments": [*map(_known, result.segments)]}
    return _json(record | {"match": vars(result.match)} if result.match else record)


def _known(fields: object) -> dict[str, object]:
    return {name: value for name, value in vars(fields).items() if value is not None}


def _json(record: dict[str, object]) -> str:
    return json.dumps(record, ensure_ascii=False) + "\n"


def write_lattice(result: Result, path: Path) -> None:
    from fst_smt.fst.openfst import with_used_symbols

    with new_file(path, binary=True) as stream:
        stream.write(with_used_symbols(result.lattice()).write_to_string())


def lattice_batches(
    symbols: str | None, path: str, forced: str | None, size: int
) -> Iterator[list[Line]]:
    """Yield a file's lattices as lines, in batches of at most `size`."""
    from fst_smt.decoder.stage_input import lattices_in

    lattices: Iterable[TokenLattice] = lattices_in(path, symbols)
    outputs: Iterable[str | None] = repeat(None)
    if forced:
        lattices, outputs = lattice_pairs(path, symbols, forced)
    lines = map(Line, count(), lattices, outputs)
    return iter(lambda: [*islice(lines, size)], [])


def lattice_pairs(
    path: str, symbols: str | None, texts: str
) -> "tuple[list[TokenLattice], list[str]]":
    """Return a file's lattices, and the line that another file has for each."""
    from fst_smt.decoder.stage_input import lattices_in

    lattices, lines = [*lattices_in(path, symbols)], read_lines(texts, allow_blank=True)
    if len(lattices) != len(lines):
        raise Error(
            f"{name_of(path)} has {len(lattices):,} lattices, but {name_of(texts)} has "
            f"{len(lines):,} lines. Give a line for each lattice."
        )
    return lattices, lines


def input_batches(path: str, forced: str | None, size: int) -> Iterator[list[Line]]:
    """Yield batches of at most `size` lines. None waits for a line that has not arrived."""
    if forced:
        pairs = zip(count(), *read_parallel([path, forced], allow_blank=True))
        return _cut([[Line(*pair) for pair in pairs]], size)
    return numbered(read_batches(path), size)


def count_lines(path: str) -> int | None:
    """Return the number of lines, or None if the input cannot be read twice."""
    if path == STANDARD_INPUT or not Path(path).is_file():
        return None
    with muted():
        return sum(map(len, read_batches(path)))


def numbered(batches: Iterable[list[str]], size: int) -> Iterator[list[Line]]:
    numbers = count()
    return _cut(([Line(next(numbers), text) for text in batch] for batch in batches), size)


def _cut(batches: Iterable[list[Line]], size: int) -> Iterator[list[Line]]:
    return (lines[at : at + size] for lines in batches for at in range(0, len(lines), size))

"""What a model's language model makes of each token of a text."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged, offsets_of, ranges
from fst_smt.fst.machine import Machine
from fst_smt.lm.fields import FieldNumbers, Fields
from fst_smt.lm.tracing import Trace, Tracer
from fst_smt.model.base import Model
from fst_smt.search.parts import with_role
from fst_smt.text.casing import opens_sentence
from fst_smt.text.corpus import encode_line, number_rows
from fst_smt.text.tokenisers import Tokeniser
from fst_smt.text.vocabulary import Vocabulary

_LINES_AT_ONCE = 2000


def in_batches(lines: Iterable[str]) -> Iterator[list[str]]:
    remaining = iter(lines)
    return iter(lambda: list(islice(remaining, _LINES_AT_ONCE)), [])


def target_lm(model: Model) -> Machine:
    """The model's first acceptor over target words, with its weight in the cascade undone."""
    for part in with_role(model.contents.parts, "lm"):
        if part.reads == "target" and model.kind != "classifier":
            return part.unweighted()
    raise model.cannot("score text, since it has no language model over words")


class Encoded(NamedTuple):
    """Lines as labels. For each token, `symbols` has its place in the encoder's list."""

    labels: Ragged
    symbols: Array


class Encoder:
    """`encode_line` for batch after batch. Python sees each distinct chunk only once."""

    def __init__(self, tokeniser: Tokeniser, vocabulary: Vocabulary) -> None:
        self.tokeniser, self.vocabulary = tokeniser, vocabulary
        self.symbols: list[str] = []  # those of each distinct chunk in turn
        self._fields = FieldNumbers()
        self._chunks: dict[str, int] = defaultdict(count().__next__)
        self._offsets = np.zeros(1, np.int64)  # of the chunks in `symbols`
        # For each symbol: its label, and its label as a line's first word if it can be that.
        self._inner = self._opening = np.zeros(0, np.int32)

    def encode(self, lines: Sequence[str]) -> Encoded:
        chunks, offsets = self._chunks_of(lines)
        starts = self._offsets[chunks]
        lengths = self._offsets[1:][chunks] - starts
        text = Ragged(starts, offsets)
        if (lengths != 1).any():
            text = Ragged(ranges(starts, lengths), offsets_of(lengths)[offsets])
        labels = self._inner[text.values]
        if self.tokeniser.handles_case:
            words = np.append(np.flatnonzero(self._opening[text.values]), len(labels))
            first = words[np.searchsorted(words, text.offsets[:-1])]
            first = first[first < text.offsets[1:]]
            labels[first] = self._opening[text.values[first]]
        return Encoded(Ragged(labels, text.offsets), text.values)

    def _chunks_of(self, lines: Sequence[str]) -> Ragged:
        tokeniser = self.tokeniser
        if tokeniser.name == "space":
            fields = Fields.of(lines)
            numbers, new = self._fields(fields)
            # Only rarer white space, or a word that looks reserved, needs the tokeniser.
            is_plain = "<" not in (joined := " ".join(new)) and joined.split() == new
            self._learn([*zip(new)] if is_plain else [*map(tokeniser.tokenise, new)])
            return Ragged(numbers, fields.offsets)
        known = len(self._chunks)
        chunks = number_rows(map(tokeniser.chunks, lines), self._chunks)
        latest = [*islice(reversed(self._chunks), len(self._chunks) - known)]
        self._learn([*map(tokeniser.symbols, reversed(latest))])
        return chunks

    def _learn(self, chunks: Sequence[Sequence[str]]) -> None:
        if not chunks:
            return
        lengths, symbols = np.array([*map(len, chunks)]), [s for chunk in chunks for s in chunk]
        self._offsets = np.append(self._offsets, len(self.symbols) + np.cumsum(lengths))
        self.symbols += symbols
        inner = encode_line(symbols, self.tokeniser, self.vocabulary, opens=False)
        self._inner = np.append(self._inner, inner)
        if self.tokeniser.handles_case:
            opening = [
                encode_line([s], self.tokeniser, self.vocabulary)[0] if opens_sentence(s) else 0
                for s in symbols
            ]
            self._opening = np.append(self._opening, np.array(opening, np.int32))


class Scores(NamedTuple):
    """Of a batch of lines. Each line's end is a token too; `symbols` alone leaves the ends out."""

    trace: Trace
    offsets: Array
    symbols: Array


class Scorer:
    def __init__(self, model: Model) -> None:
        lm, vocabulary = target_lm(model), model.contents.vocabularies["target"]
        self.tracer = Tracer(lm, len(vocabulary))
        self.encoder = Encoder(model.tokeniser, vocabulary)

    def score(self, lines: Sequence[str]) -> Scores:
        labels, symbols = self.encoder.encode(lines)
        offsets = labels.offsets + np.arange(labels.size + 1)
        return Scores(self.tracer.trace(labels), offsets, symbols)

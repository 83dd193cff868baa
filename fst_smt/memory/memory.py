"""A model's memory: the pairs of its corpus and a tail of later ones, as exact matches and arcs."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import chain

import numpy as np

from fst_smt.arrays import Array
from fst_smt.formats.sides import Original
from fst_smt.memory.exact import MOST_COMPARED, Candidate, ExactMatch, exact_matches
from fst_smt.memory.inflection import Inflector
from fst_smt.memory.pairs import Pairs
from fst_smt.memory.repair import Repairer, closest, folded
from fst_smt.memory.tail import Tail, is_entry
from fst_smt.memory.values import PairValues
from fst_smt.store.contents import Contents
from fst_smt.text.pieces import LONGEST_PIECE
from fst_smt.text.placeholders import NUMBER, TIE
from fst_smt.text.vocabulary import UNKNOWN
from fst_smt.translation.arcs import Arc
from fst_smt.translation.words.readings import Reader

NO_PAIRS = (
    "does not hold its corpus' pairs. Compile it again as a phrase model, from all its text and "
    "without --no-pairs."
)
_COMPARED_BY_LETTER, _MOST_LETTERS, _MOST_EXAMINED = 8, 1000, 4
_STEM = 3  # Words that share so many first letters may be forms of one.


@dataclass(frozen=True)
class Match:
    """A remembered pair. `percent` says how alike its source is to a text, letter by letter."""

    source: str
    target: str
    percent: int


class Memory:
    """The `reader` splits unknown words, as training split the rare ones."""

    def __init__(self, contents: Contents, reader: Reader | None) -> None:
        self._contents, self._reader = contents, reader
        self.pairs, self.tokeniser = Pairs(contents.pairs), contents.tokeniser
        self._inflectors: dict[tuple[Original, ...], Inflector] = {}  # Copies share the latest.
        self._labels = lru_cache(1)(self._labels_of)  # One line is looked up several times.

    @cached_property
    def tail(self) -> Tail:
        return Tail(self.tokeniser, self.tokeniser, self._contents)

    def __iter__(self) -> Iterator[Original]:
        """Yield the tail's pairs, the latest first, and then the others of the corpus."""
        later = dict.fromkeys(pair.original for pair in reversed(self.tail.pairs()))
        return chain(later, (pair for pair in self.pairs if pair not in later))

    def exact(
        self, text: str, symbols: Sequence[str], context: str = "", plural: str = ""
    ) -> list[ExactMatch]:
        """Return the stored translations of a text with these symbols, the one to prefer first."""
        pairs, tail = self.pairs, self.tail
        later = [
            Candidate(pair.original, partial(tail.examined, pair), stages=pair.stages)
            for pair in tail.alike(text)
        ]

        def matches(numbers: Sequence[int]) -> list[ExactMatch]:
            found = (
                Candidate(pairs[n], partial(self._values.examined, n), int(pairs.counts[n]))
                for n in numbers
            )
            both = [*found, *later]
            return exact_matches(both, text, context, plural, tail.reading) if both else []

        if not pairs:
            return matches([])
        # A label is translated as it is without its accelerator.
        for source in dict.fromkeys([text, text.replace("_", "").replace("&", "")]):
            if (numbers := pairs.with_source(source)) and (found := matches(numbers)):
                return found
        return matches(pairs.with_labels(self.labels_of(symbols))[-MOST_COMPARED:])

    def inflector(self) -> Inflector:
        """Return what the plural entries show of words' forms, with the tail's corrections."""
        later = {pair.place: pair.original for pair in self.tail.pairs() if pair.plural}
        if (found := self._inflectors.get(key := (*later.values(),))) is None:
            pairs = [later.pop((p.source.strip(), *p[2:]), p) for p in self.pairs if p.plural]
            found = Inflector([*pairs, *later.values()], self.tokeniser)
            self._inflectors.clear()
            self._inflectors[key] = found
        return found

    def is_outdated(self, symbols: Sequence[str], target: str) -> bool:
        """Return whether a translation of the corpus lacks a later correction, in any inflection.

        Only a word or phrase that was given alone counts, or a word that is new to the corpus.
        """
        tokeniser, known = self.tokeniser, self._contents.vocabularies["target"]
        wanted = [
            word
            for term in self.tail.phrases(symbols, uses=1)
            if term.is_term
            for word in (
                term.words if is_entry(term.pair) else tokeniser.unknown_words(term.words, known)
            )
            if word not in symbols
        ]
        written = tokeniser.keys(tokeniser.tokenise(target)) if wanted else []
        return not {key[:_STEM] for key in tokeniser.keys(wanted)} <= {k[:_STEM] for k in written}

    def arcs(
        self,
        labels: Sequence[int],
        carried: Mapping[int, tuple[int, str]],
        walls: Array,
        excluded: Container[int] = (),
    ) -> list[Arc]:
        """Return the stretches of a sentence's near matches, if the model offers them."""
        if not self._contents.decoding.repairs:
            return []
        return self._repairer.arcs(labels, carried, walls, excluded)

    def matches(
        self, text: str, count: int, symbols: Sequence[str] = (), plural: str = ""
    ) -> list[Match]:
        """Return the closest pairs by the edit distance of their letters, the closest first.

        A pair that is not of the wanted `plural` form is never a full match, and loses a tie.
        """
        text, pairs, most = text.strip(), self.pairs, max(2 * count, _COMPARED_BY_LETTER)
        near = [pair.original for pair in self.tail.near(text, most)] if self.tail else []
        if pairs:
            labels = self.labels_of((symbols or self.tokeniser.read(text))[:LONGEST_PIECE])
            others = (pair for pair, _ in closest(pairs, folded(pairs, labels), most))
            near += [pairs[n] for n in (*reversed(pairs.with_source(text)), *others)]
        percents: dict[tuple[str, str], int] = {}
        for source, target, _, form in sorted(near, key=lambda p: plural not in ("", p.plural)):
            sides, top = (source.strip(), target), 100 if plural in ("", form) else 99
            percents[sides] = max(min(percent_alike(text, sides[0]), top), percents.get(sides, 0))
        best = sorted(percents, key=percents.__getitem__, reverse=True)[:count]
        return [Match(*sides, percents[sides]) for sides in best]

    def converted_units(self, symbols: Sequence[str], labels: Sequence[int]) -> list[int]:
        """Return the positions of the units whose numbers the corpus converts.

        Those, such as `feet` or `$`, must be copied, since the table may have another unit.
        """
        number = self._contents.vocabularies["source"].labels.get(NUMBER)
        return [
            unit
            for at in (range(len(labels) - 1) if number in labels else ())
            if min(labels[at : at + 2]) > UNKNOWN and number in labels[at : at + 2]
            if (unit := at + (labels[at] == number)) > at or symbols[at].endswith(TIE)
            if not self.tokeniser.class_of(symbols[unit])
            and self._values.converts(*labels[at : at + 2])
        ]

    def doubtful_targets(self, symbols: Sequence[str]) -> list[str]:
        """Return the targets of pairs that differ in values alone, and do not hold for others."""
        if not (self.tokeniser.is_raw_text and self.pairs):
            return []
        alike = self.pairs.with_labels(self.labels_of(symbols))[-_MOST_EXAMINED:]
        shown = {pair: self._values.examined(pair).shown for pair in alike}
        return [self.pairs[pair].target for pair, s in shown.items() if s.converted or s.unplaced]

    def labels_of(self, symbols: Sequence[str]) -> Array:
        """Return the labels that training would have given a line, with its compounds split."""
        return self._labels((*symbols,))

    def _labels_of(self, symbols: Sequence[str]) -> Array:
        words, reader = self.tokeniser.prose(symbols), self._reader
        labels = self.tokeniser.encode(words, self._contents.vocabularies["source"])
        if not (reader and UNKNOWN in labels.tolist()):
            return labels
        rows = (
            (label == UNKNOWN and reader.read(word)) or [label]
            for word, label in zip(words, labels.tolist(), strict=True)
        )
        return np.array([label for row in rows for label in row], np.int32)

    @cached_property
    def _repairer(self) -> Repairer:
        return Repairer(self._contents, self.pairs, self._values)

    @cached_property
    def _values(self) -> PairValues:
        return PairValues(self._contents, self.pairs)


def percent_alike(first: str, second: str) -> int:
    """Return 100 less the edit distance as a share of the longer text. Only equal texts get 100."""
    from rapidfuzz.distance.Levenshtein import normalized_distance

    share = normalized_distance(first[:_MOST_LETTERS], second[:_MOST_LETTERS])
    return 100 if first == second else min(int(100 * (1 - share) + 1e-9), 99)

"""Fuzzy-match repair: the matching stretches of near pairs, as arcs of a sentence's lattice.

Koehn and Senellart (2010), "Convergence of Translation Memory and Statistical Machine
Translation". They force a match's stretches on the decoder. Here the stretches compete with the
table's phrases, under tuned features, and the same language and reordering models score both.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import islice, product

import numpy as np

from fst_smt.arrays import Array
from fst_smt.memory.index import UNLINKED, consistent_stretches, matching_positions, near_pairs
from fst_smt.memory.pairs import Pairs
from fst_smt.memory.values import PairValues
from fst_smt.store.contents import Contents
from fst_smt.store.roles import MEMORY_FEATURES
from fst_smt.text.placeholders import NUMBER, VALUE
from fst_smt.text.raw.tokens import CLASSES, SWAPPED
from fst_smt.text.vocabulary import UNKNOWN
from fst_smt.translation.arcs import MEMORY, Arc
from fst_smt.translation.letter_scores import LETTER_FEATURES, lengths_of
from fst_smt.translation.table import PHRASES, WORDS

_MATCHES, _LEAST_SIMILARITY = 3, 0.5
_VALUES = NUMBER, VALUE, SWAPPED


class Repairer:
    def __init__(self, contents: Contents, pairs: Pairs, values: PairValues) -> None:
        self._pairs, self._target = pairs, contents.vocabularies["target"]
        self._values = values
        known = contents.vocabularies["target"].labels if contents.tokeniser.is_raw_text else {}
        self._classes = {known[name]: name for name in CLASSES if name in known}

    def arcs(
        self,
        labels: Sequence[int],
        carried: Mapping[int, tuple[int, str]],
        walls: Array,
        excluded: Container[int],
    ) -> list[Arc]:
        """Return the stretches of the closest pairs that are not `excluded`.

        `carried` has the class and the symbol at each position of a value or a pair's end.
        """
        query = folded(self._pairs, np.array(labels))
        found: dict[tuple[int, int, tuple[str, ...]], Arc] = {}
        near = (match for match in closest(self._pairs, query) if match[0] not in excluded)
        for pair, similarity in islice(near, _MATCHES):
            if similarity >= _LEAST_SIMILARITY:
                for arc in self._of_pair(query, carried, walls, pair, similarity):
                    found.setdefault((arc.start, arc.end, (*arc.words,)), arc)
        return [*found.values()]

    def _of_pair(
        self,
        query: Array,
        carried: Mapping[int, tuple[int, str]],
        walls: Array,
        pair: int,
        similarity: float,
    ) -> Iterator[Arc]:
        links, symbols = self._pairs.links(pair), self._pairs.symbols.row(pair).tolist()
        words = self._values.words(pair).tolist()
        matched = matching_positions(self._pairs.index, query, pair)
        if any(self._classes.get(word) in _VALUES for word in words):
            examined = self._values.examined(pair)
            links, shown = examined.link_ranges(), examined.shown
            matched[np.isin(matched, [*shown.converted, *shown.unplaced])] = -1
        is_loose = [False, *(links[:, 0] == UNLINKED).tolist(), False]
        for start, end, first, last in consistent_stretches(matched, links).tolist():
            inside = {at: value for at, value in carried.items() if start <= at < end}
            # The unlinked words at either edge may belong to the stretch, or to its neighbour.
            low, high = first, last
            while is_loose[low]:
                low -= 1
            while is_loose[high + 1]:
                high += 1
            for a, b in product({low, first}, {last, high}):
                sources = (links[a:b, 0].astype(int) - matched[start] + start).tolist()
                written = self._with_values(words[a:b], sources, inside, walls[start] < end)
                if written is not None:
                    size, loose = end - start, first - a + b - last
                    values = 1, size, size * (1 - similarity), loose, 0
                    features = dict(zip(MEMORY_FEATURES, values, strict=True))
                    letters = lengths_of(self._target.decode(words[a:b])).sum()
                    features |= {WORDS: b - a, PHRASES: 1, LETTER_FEATURES[0]: letters}
                    yield Arc(start, end, written, MEMORY, features, seen=symbols[a:b] + words[a:b])

    def _with_values(
        self,
        words: Sequence[int],
        sources: Sequence[int],
        carried: Mapping[int, tuple[int, str]],
        has_wall: bool,
    ) -> list[str] | None:
        """Return a stretch's words with the sentence's values and pairs in place of their classes.

        A value goes where its link leads, and the ends of pairs keep their order. Return None if
        any would be lost or made up. `sources` has the position that each word is linked to.
        """
        written = self._target.decode(words)
        waiting = {at: self._classes[name] for at, (name, _) in carried.items()}
        ends = [at for at, name in waiting.items() if name not in _VALUES]
        is_free, order = not (has_wall or ends), []
        for at, word in enumerate(words):
            if name := self._classes.get(word):
                position = sources[at] if name in _VALUES or not ends else ends.pop(0)
                wanted = waiting.pop(position, None)
                if wanted != name and not (wanted in _VALUES and name in _VALUES):
                    return None
                written[at] = carried[position][1]
                order.append(position)
        return written if not waiting and (is_free or order == sorted(order)) else None


def folded(pairs: Pairs, labels: Array) -> Array:
    """Return source labels as the index reads them."""
    word_of = pairs.index.folded.item
    return np.array([word_of(n) if n > UNKNOWN else -1 for n in labels.tolist()], np.int32)


def closest(pairs: Pairs, query: Array, most: int | None = None) -> list[tuple[int, float]]:
    """Return pairs with their similarities to a query, the closest and then the latest first."""
    found, similarities = near_pairs(pairs.index, query)
    order = np.lexsort((-found, -similarities))[:most]
    return [*zip(found[order].tolist(), similarities[order].tolist(), strict=True)]

"""What a table model knows of single source words: how each is translated, and written."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import islice, pairwise

import numpy as np

from fst_smt.arrays import Array, Ragged, offsets_of
from fst_smt.fst.part import Part
from fst_smt.text.placeholders import NUMBER
from fst_smt.text.raw.names import is_heading
from fst_smt.text.vocabulary import UNKNOWN, Vocabulary
from fst_smt.translation.table import read_entries, targets_of
from fst_smt.work import blocks

_MOST_LINES, _LINES_AT_ONCE = 50, 500


class Lexicon:
    """`pairs` are the arrays of the model's memory, if it has one."""

    def __init__(
        self,
        parts: Mapping[str, Part],
        vocabularies: Mapping[str, Vocabulary],
        pairs: Mapping[str, Array],
    ) -> None:
        by_role = {part.role: part for part in parts.values()}
        self._table, self._spelling = by_role["table"], by_role.get("spelling")
        self.source, self._target = vocabularies["source"], vocabularies["target"]

        self._joint, self._memory = vocabularies.get("joint"), pairs
        self.has_only_in_headings = lru_cache(1 << 12)(self._has_only_in_headings)
        self.key_words = lru_cache(1 << 14)(self._key_words)
        self.translations = lru_cache(1 << 16)(self._translations)

    def usual(self, label: int) -> str:
        """Return a word's likeliest translation in lower case, or "" if it has none alone."""
        return next(iter(self.translations(label)), "")

    def keeps(self, word: str) -> bool:
        """Return whether a known word is usually translated as itself."""
        return word in self.source.labels and self.usual(self.source.labels[word]) == word.lower()

    def written(self, pair: int) -> list[str]:
        """Return the target words of the pair that has this arc in the table."""
        return self._target.decode(self._words(np.array([pair])).values.tolist())

    @cached_property
    def numerals(self) -> set[str]:
        """The source words that the corpus translates by digits, as its bilingual symbols show."""
        symbols, ending = self._joint.symbols if self._joint else (), f":{NUMBER}"
        return {symbol.removesuffix(ending) for symbol in symbols if symbol.endswith(ending)}

    def _has_only_in_headings(self, word: str) -> bool:
        """Return whether a word is usually lower case, and owes its capitals to Title Case."""
        labels = self.source.labels
        if not self._memory or labels.get(word.lower(), len(labels)) >= labels[word]:
            return False
        text = Ragged(self._memory["sources"], self._memory["sources_offsets"])
        postings = Ragged(self._memory["postings"], self._memory["postings_offsets"])
        having, label = postings.row(self._memory["folded"][labels[word]]), labels[word]
        # A common word is in very many lines, and one of the first mostly settles it.
        parts = (text.take(having[block]) for block in blocks(len(having), _LINES_AT_ONCE))
        rows = (p.row(n).tolist() for p in parts for n in p.row_numbers()[p.values == label])
        found = map(self.source.decode, islice(rows, _MOST_LINES))
        # Training took the capital off each line's first word.
        return all(is_heading([first.capitalize(), *others]) for first, *others in found)

    def _key_words(self, label: int) -> list[int]:
        """Return the label of the rarest word in each of a word's translations, or else UNKNOWN."""
        rows = self._rows(label)
        return sorted({max(row) for row in rows if row}) or [UNKNOWN]

    def _translations(self, label: int) -> list[str]:
        """Return a word's translations in lower case, the likeliest first."""
        rows = self._rows(label)
        return [" ".join(self._target.decode(row)).lower() for row in rows]

    def _rows(self, label: int) -> list[list[int]]:
        """Return the target labels of each of a word's pairs."""
        (words, offsets), (first, last) = self._all_words, self._pairs.offsets[label : label + 2]
        ends = offsets[first : last + 1].tolist()
        labels = words[ends[0] : ends[-1]].tolist()
        return [labels[start - ends[0] : end - ends[0]] for start, end in pairwise(ends)]

    @cached_property
    def _all_words(self) -> Ragged:
        return self._words(self._pairs.values)

    @cached_property
    def _pairs(self) -> Ragged:
        """For each word, the arcs of the pairs that read it alone, the likeliest first."""
        table = self._table
        arcs = table.skeleton.arcs[: table.skeleton.states["count"][0]]
        pairs = np.flatnonzero((arcs["input"] != 0) & ((arcs["output"] != 0) | (arcs["next"] == 0)))
        words, costs = arcs["input"][pairs], arcs["weight"][pairs]
        # Where the table has direct probabilities, tuning does not change the order.
        if direct := [at for at, name in enumerate(table.features) if name.endswith("_direct")]:
            costs = table.tables["features"][pairs][:, direct].sum(axis=1)
        counts = np.bincount(words, minlength=len(self.source))
        return Ragged(pairs[np.lexsort((costs, words))], offsets_of(counts))

    @cached_property
    def _spelt(self) -> Ragged:
        assert self._spelling
        entries = read_entries(self._spelling)
        places = np.zeros(entries.source.values.max() + 1, np.int64)
        places[entries.source.values] = np.arange(entries.source.size)
        return entries.target.take(places)

    def _words(self, pairs: Array) -> Ragged:
        written = targets_of(self._table.skeleton, pairs)
        return written.substitute(self._spelt) if self._spelling else written

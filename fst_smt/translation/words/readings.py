"""Reading an unknown word as known ones, only in ways that the corpus shows to be harmless.

An ending may be dropped or exchanged if known words that differ in just that way often have the
same translation. So the German *-em* may become *-en*, while a negation or the *-ty* of a number
stays. A compound's linking letters are judged as endings. Nothing is ever taken off a word's front.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import groupby, islice, takewhile
from operator import itemgetter

from fst_smt.text.placeholders import TIE
from fst_smt.translation.splitting import SHORTEST_PART, Splitter, is_splittable
from fst_smt.translation.words.lexicon import Lexicon

_LONGEST_ENDING, _LONGEST_LINK, _LONGEST_INFLECTION = 5, 2, 3
_MOST_PAIRS = 100
_LIKELY = 3  # A word's further translations are mostly noise.
# Of the known pairs that differ by an ending, so many and such a share must be translated alike.
_FEWEST_ALIKE, _LEAST_ALIKE = 2, 0.08
# An ending means something if it brings the same word into this share of the pairs' translations,
# beyond some multiple of that word's share in all translations.
_MOST_BROUGHT, _CHANCE_FACTOR = 0.3, 3
_SAMPLED_WORDS = 300

Translations = Sequence[str]


class Reader:
    def __init__(self, splitter: Splitter, lexicon: Lexicon) -> None:
        self._splitter, self._lexicon = splitter, lexicon
        self._evidence = lru_cache(1 << 16)(self._share_alike)
        self._stems = lru_cache(1 << 12)(self._stems_before)
        self.read = lru_cache(1 << 14)(self._read)

    def _read(self, word: str) -> Sequence[int]:
        """Return the labels of the known words that a word may be read as, or none."""
        if not is_splittable(word):
            return []
        symbols, labels = self._lexicon.source.symbols, self._splitter.split([word]).values.tolist()
        parts = [symbols[label].lower() for label in labels]
        if any(part[0] == TIE for part in parts):  # Word parts spell all of the word.
            return labels
        # Where capitals mostly mark names, one name is not read as another.
        stem = self._same_stem(word.lower())
        if stem and (symbols[stem].islower() or self._splitter.takes(word)):
            return [stem]
        if len(parts) < 2 or not self._is_spelt_by(word.lower(), parts):
            return []
        # Each language builds its numbers in its own way: *dreizehn* is not *three ten*.
        is_number = "-" not in word and all(symbols[label].islower() for label in labels)
        return [] if is_number and self._lexicon.numerals.intersection(parts) else labels

    def _same_stem(self, word: str) -> int:
        """Return the closest known word that differs by a harmless change of ending, or 0."""
        stem = word[: max(len(word) - _LONGEST_ENDING, SHORTEST_PART)]
        near, labels = _starting_with(self._forwards, stem), self._labels
        for _, group in groupby(sorted((-_shared(word, k), k) for k in near), itemgetter(0)):
            shares = ((self._harmless(word, known), labels[known]) for _, known in group)
            if ranked := [(-share, n) for share, n in shares if share and self._lexicon.usual(n)]:
                return min(ranked)[1]
        return 0

    def _is_spelt_by(self, word: str, parts: Sequence[str]) -> bool:
        """Return whether a word is these parts, but for harmless linking letters and endings."""
        first, *others = parts
        if not others:
            return word == first or self._harmless(word, first) > 0
        return any(
            self._is_spelt_by(word[:end].removesuffix("-"), [first])
            and self._is_spelt_by(word[end:], others)
            for end in range(len(first), len(first) + _LONGEST_LINK + 1)
        )

    def _harmless(self, word: str, known: str) -> float:
        """Return the evidence for reading one word as the other, or 0 if it is too little."""
        size = _shared(word, known)
        if size < SHORTEST_PART or not 0 < max(len(word), len(known)) - size <= _LONGEST_ENDING:
            return 0
        return self._evidence(*sorted([word[size:], known[size:]], key=len))

    def _share_alike(self, shorter: str, longer: str) -> float:
        """Return the share of known pairs with these endings that are translated alike, or 0."""
        pairs = [*islice(self._pairs(shorter, longer), _MOST_PAIRS)]
        same = [one[0] in other[:_LIKELY] or other[0] in one[:_LIKELY] for one, other in pairs]
        inflected = (_differ_in_ending(one[0], other[0]) for one, other in pairs)
        alike = sum(map(max, same, inflected))
        if not any(same) or alike < max(_FEWEST_ALIKE, _LEAST_ALIKE * len(pairs)):
            return 0
        return 0 if self._brings_word(pairs) else alike / len(pairs)

    def _pairs(self, shorter: str, longer: str) -> Iterator[tuple[Translations, Translations]]:
        """Yield the translations of known words that have one stem and these endings."""
        labels, translations = self._labels, self._lexicon.translations
        for stem in self._stems(longer):
            if stem + shorter in labels:
                pair = translations(labels[stem + shorter]), translations(labels[stem + longer])
                if all(pair) and pair[0][0] != stem + shorter:  # A copy shows nothing.
                    yield pair

    def _stems_before(self, ending: str) -> list[str]:
        size, words = len(ending), _starting_with(self._backwards, ending[::-1])
        return [word[: size - 1 : -1] for word in words if len(word) - size >= SHORTEST_PART]

    def _brings_word(self, pairs: Sequence[tuple[Translations, Translations]]) -> bool:
        """Return whether one side's translations often have a word that the other's lack.

        Aligners often leave a "not" unlinked, so that a word shares a translation with its
        negation. An article comes with words of every kind, and so counts for less.
        """
        counts = Counter[str]()
        for one, other in pairs:
            counts.update(_words_in(one))
            counts.subtract(_words_in(other))
        return any(
            abs(count) / len(pairs) - _CHANCE_FACTOR * self._chances.get(word, 0) >= _MOST_BROUGHT
            for word, count in counts.items()
            if abs(count) > 1
        )

    @cached_property
    def _chances(self) -> Mapping[str, float]:
        """For each target word, the share of the source words whose translations have it."""
        size = len(self._lexicon.source)
        sample = range(0, size, size // _SAMPLED_WORDS + 1)
        counts = Counter(w for n in sample for w in _words_in(self._lexicon.translations(n)))
        return {word: count / _SAMPLED_WORDS for word, count in counts.items()}

    @cached_property
    def _labels(self) -> Mapping[str, int]:
        """The known words in lower case. Of those that differ in case, the commonest counts."""
        symbols = self._lexicon.source.symbols
        return dict(zip(map(str.lower, symbols[::-1]), range(len(symbols))[::-1], strict=True))

    @cached_property
    def _forwards(self) -> Sequence[str]:
        return sorted(self._labels)

    @cached_property
    def _backwards(self) -> Sequence[str]:
        return sorted(word[::-1] for word in self._labels)


def _starting_with(words: Sequence[str], start: str) -> Sequence[str]:
    return words[bisect_left(words, start) : bisect_left(words, start + "\U0010ffff")]


def _words_in(translations: Translations) -> set[str]:
    return {word for word in " ".join(translations).split() if word[0].isalpha()}


def _shared(one: str, other: str) -> int:
    """Return the length of what two texts begin with."""
    return sum(takewhile(bool, map(str.__eq__, one, other)))


def _differ_in_ending(one: str, other: str) -> bool:
    """Return whether two translations are the same but for their last few letters."""
    size = _shared(one, other)
    longest = min(_LONGEST_INFLECTION, size - 2)
    return all(len(rest) <= longest and " " not in rest for rest in (one[size:], other[size:]))

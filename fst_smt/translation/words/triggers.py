"""Linking negations, which never come unprompted, to the words that prompt them.

An article may stand anywhere, so a phrase pair may take it in or leave it out. A negation stands
only where the other side has one of a few *triggers*. If the aligner leaves it loose, the table
learns *is* : *n'est pas* and *could* : *impossible*. Once it is linked, no pair has half of it.
Where it has no trigger to be linked to, no pair has it at all.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fst_smt.align.links import Links
from fst_smt.arrays import Array, Ragged, offsets_of
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.unaligned import with_links

# Counts cannot tell a negation from a preposition, and to link those too costs much quality. So the
# negations of one side must be among these. Those of the other side are found by their company.
_NEGATIONS = {
    *("not", "no", "t", "'t", "n't", "cannot", "never", "ne", "n", "n'", "pas", "non", "não", "nu"),
    *("nicht", "kein", "keine", "niet", "geen", "inte", "ikke", "ei", "nem", "nie", "değil", "δεν"),
    *(
        "не",
        "нет",
        "لا",
        "لم",
        "غير",
        "לא",
        "नहीं",
        "tidak",
        "không",
        "不",
        "没",
        "无",
        "未",
        "ない",
    ),
}
_NEGATED = 0.35  # A word goes with negation if this share of its pairs have one.
_TOKENS_COUNTED = 100_000
_COMMON_WORDS, _FEWEST_PAIRS = 60, 30
_MOST_TRIGGERS, _FEWEST_TRIGGERED = 6, 3
# Where it has no trigger, a word may keep this share of its rate, times its share of linked tokens.
_MOST_LEFT = 0.55
_USUALLY_LINKED = 0.7
_REACH = 4
_GAIN = 3  # A word that has a link gets another only if that is so many times likelier.
_LEAST_CHANCE = 0.2  # A word is plain if it prompts a negation less often.
_UNSEEN = 0.05  # This is the chance of a word of which nothing is known.


class Negations(NamedTuple):
    """For each side, which labels are negations, and which never stand for the other side's."""

    words: Sequence[Array]
    plain: Sequence[Array]

    @classmethod
    def of(cls, bitext: Bitext, symbols: Sequence[Sequence[str]]) -> "Negations":
        rows = bitext.source.spaced_rows(_TOKENS_COUNTED)
        sets = [_word_sets(text.take(rows)) for text in (bitext.source, bitext.target)]
        listed = [*map(_listed, symbols)]
        words = [
            listed[at] & _go_with(sets[at], sets[1 - at], len(listed[at]), listed[1 - at])
            for at in (0, 1)
        ]
        plain = [np.zeros_like(side) for side in listed]
        for at in 0, 1:
            chances, _ = _explained(sets[at], _has(sets[1 - at], np.flatnonzero(words[1 - at])))
            plain[at][sets[at].values] = chances[sets[at].values] < _LEAST_CHANCE
            plain[at] &= ~listed[at]
        return cls(words, plain)

    def are_kept(self, bitext: Bitext, found: Array) -> Array:
        """Return which occurrences of phrase pairs do not set a negation against plain words.

        Such a pair comes from a free or a wrong translation, as *is* : *not* from *is outside*.
        """

        def have(side: int, labels: Array) -> Array:
            name = ("source", "target")[side]
            before = offsets_of(labels[getattr(bitext, name).values])
            return before[found[name] + found[f"{name}_length"]] > before[found[name]]

        forward, backward = (
            ~have(at, self.words[at]) | have(1 - at, ~self.plain[1 - at]) for at in (0, 1)
        )
        return forward & backward

    def are_apart(self, bitext: Bitext, i: Array, j: Array) -> Array:
        """Return which links mean the same without the negations that are linked to their ends."""
        source, target = (
            self.words[0][bitext.source.values[i]],
            self.words[1][bitext.target.values[j]],
        )
        return source | ~(np.isin(j, j[source]) | np.isin(i, i[target]))


def link_triggers(bitext: Bitext, symbols: Sequence[Sequence[str]]) -> Links:
    """Return the alignment with each side's prompted words linked to their triggers."""
    sample = bitext.take(bitext.source.spaced_rows(_TOKENS_COUNTED))
    (source, target, _), (i, j) = sample, sample.linked_tokens()
    forward = _Triggers.of(source, target, i, j, symbols)
    backward = _Triggers.of(target, source, j, i, symbols[::-1])

    def new_links(block: Bitext) -> Links:
        (source, target, links), (i, j) = block, block.linked_tokens()
        if not len(i):
            return links
        found = forward.links(source, target, i, j), backward.links(target, source, j, i)[::-1]
        return Links.of_tokens((source, target), *np.hstack(found))

    return with_links(bitext, new_links)


class _Triggers(NamedTuple):
    """`chances[rows[w], v]` is the chance that v prompts w. Row 0 serves words without triggers.

    Links are given as `i` and `j`, which index the whole `given` and `prompted` text.
    """

    rows: Array
    chances: Array
    linked_shares: Array  # This is the share of each label's tokens that have a link.

    @classmethod
    def of(
        cls, given: Ragged, prompted: Ragged, i: Array, j: Array, symbols: Sequence[Sequence[str]]
    ) -> "_Triggers":
        sets, other_sets = _word_sets(given), _word_sets(prompted)
        is_word = np.fromiter(map(_is_word, symbols[0]), bool)
        rows, chances = np.zeros(len(symbols[1]), np.int64), [np.zeros(len(is_word), np.float32)]
        counts, linked = np.bincount(other_sets.values), prompted.values[np.unique(j)]
        shares = np.bincount(linked, minlength=len(rows))
        shares = shares / np.bincount(prompted.values, minlength=len(rows)).clip(1)
        negates, is_listed = map(_listed, symbols)
        goes_with_negation = _go_with(other_sets, sets, len(rows), negates)
        # The negations of a language share their triggers, so a rare one learns from the others.
        pooled = np.flatnonzero(goes_with_negation & is_listed)
        common = np.argsort(-counts, kind="stable")[:_COMMON_WORDS]
        common = common[(goes_with_negation[common] | is_listed[common])]
        for word in np.union1d(pooled, common[counts[common] >= _FEWEST_PAIRS]):
            has_word = _has(other_sets, pooled if word in pooled else word)
            found, left = _explained(sets, has_word)
            if word in pooled or (left < _MOST_LEFT * shares[word] and _is_word(symbols[1][word])):
                # The usual translation always serves, even if another trigger has hidden it.
                for usual, _ in Counter(given.values[i[prompted.values[j] == word]]).most_common(1):
                    found[usual] = max(found[usual], has_word[_has(sets, usual)].mean())
                rows[word] = len(chances)
                row = np.pad(found, (0, len(is_word) - len(found)), constant_values=_UNSEEN)
                chances.append(row.astype(np.float32) * is_word)
        return cls(rows, np.stack(chances), shares)

    def links(self, given: Ragged, prompted: Ragged, i: Array, j: Array) -> tuple[Array, Array]:
        """Return new links, each to the likeliest trigger near the links around a word."""
        rows, present = self.rows[prompted.values], np.zeros(len(prompted.values), np.float32)
        np.maximum.at(present, j, self.chances[rows[j], given.values[i]])
        tokens = np.flatnonzero(_GAIN * present < self.chances.max(axis=1)[rows])
        order, steps = np.argsort(j, kind="stable"), np.arange(-_REACH, _REACH + 1)
        after = np.searchsorted(j[order], tokens)
        around = i[order].take(np.stack([after - 1, after], axis=1), mode="clip")
        places = np.repeat(around, len(steps), axis=1) + np.tile(steps, 2)
        pairs = prompted.row_numbers()[tokens, None]
        is_inside = (given.offsets[pairs] <= places) & (places < given.offsets[pairs + 1])
        chances = self.chances[rows[tokens, None], given.values.take(places, mode="clip")]
        chances = chances * is_inside / np.tile(1 + abs(steps) / _REACH, 2)
        # A word that is seldom dropped goes to both neighbours if either may have taken it in.
        best = chances.max(axis=1, keepdims=True)
        is_new = (np.tile(steps, 2) == 0) & (_GAIN * chances >= best)
        is_new &= self.linked_shares[prompted.values[tokens, None]] >= _USUALLY_LINKED
        is_new[np.arange(len(tokens)), chances.argmax(axis=1)] = True
        is_new &= chances > _GAIN * present[tokens, None]
        return places[is_new], tokens[np.nonzero(is_new)[0]]


def _listed(symbols: Sequence[str]) -> Array:
    return np.array([symbol.lower() in _NEGATIONS for symbol in symbols])


def _go_with(sets: Ragged, other_sets: Ragged, size: int, negates: Array) -> Array:
    """Return which labels of `sets` often have a listed negation on the other side."""
    is_negated = _has(other_sets, np.flatnonzero(negates))
    together = np.bincount(sets.values, is_negated[sets.row_numbers()], size)
    counts = np.bincount(sets.values, minlength=size)
    return together > counts * max(_NEGATED, 2 * is_negated.mean())


def _explained(sets: Ragged, has_word: Array) -> tuple[Array, float]:
    """Return each label's chance to prompt a word, and its relative rate where no trigger is.

    The best trigger's pairs are set aside before the next is sought. So *valid*, which is mostly
    seen after *not*, gets no credit for *pas*.
    """
    totals = np.bincount(sets.values)
    counts = np.bincount(sets.take(has_word).values, minlength=len(totals))
    chances, is_left = np.zeros(len(totals)), np.ones(sets.size, bool)
    for _ in range(_MOST_TRIGGERS):
        trigger = np.argmax(counts**2 / (totals + 1))
        if counts[trigger] < _FEWEST_TRIGGERED:
            break
        chances[trigger] = counts[trigger] / totals[trigger]
        is_taken = is_left & _has(sets, trigger)
        is_left &= ~is_taken
        totals -= np.bincount(sets.take(is_taken).values, minlength=len(totals))
        counts -= np.bincount(sets.take(is_taken & has_word).values, minlength=len(totals))
    left = has_word[is_left].mean() / has_word.mean() if is_left.any() and has_word.any() else 1.0
    return np.where(chances > 0, chances, (counts + 2 * _UNSEEN) / (totals + 2)), left


def _is_word(symbol: str) -> bool:
    """Values, tags and punctuation keep their links, since those say where a value goes."""
    return not symbol.startswith("<") and any(map(str.isalpha, symbol))


def _word_sets(text: Ragged) -> Ragged:
    keys = np.unique(text.row_numbers() << 32 | text.values)
    return Ragged(keys & 0xFFFFFFFF, offsets_of(np.bincount(keys >> 32, minlength=text.size)))


def _has(sets: Ragged, labels: Array | np.integer) -> Array:
    """Return which rows have any of the labels."""
    ends = np.searchsorted(sets.offsets, np.flatnonzero(np.isin(sets.values, labels)), side="right")
    return np.bincount(ends - 1, minlength=sets.size) > 0

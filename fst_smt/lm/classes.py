"""Word classes by the exchange algorithm, which maximises a class bigram model's likelihood.

Kneser and Ney (1993), "Improved Clustering Techniques for Class-Based Statistical Language
Modelling". With N counting classes and their bigrams, the log-likelihood is, but for a constant,

    sum over a, b of N(a, b) log N(a, b) - 2 * sum over a of N(a) log N(a)
"""

from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged, offsets_of
from fst_smt.fst.machine import Machine, assemble, make_arcs, only_final
from fst_smt.jit import inlined, int64, kernel, non_allocating
from fst_smt.text.vocabulary import RESERVED, UNKNOWN, Vocabulary

_MOST_PASSES = 10
_TOLERANCE = 0.01  # The passes stop once no more than this share of the words moves.
_MOST_TABULATED = 1 << 20


class _Neighbours(NamedTuple):
    """For each word, the distinct words on one side of it, and how often each stands there."""

    offsets: Array
    words: Array
    counts: Array

    @classmethod
    def of(cls, words: Array, others: Array, size: int) -> "_Neighbours":
        keys, counts = np.unique(words.astype(np.int64) << 32 | others, return_counts=True)
        return cls(offsets_of(np.bincount(keys >> 32, minlength=size)), keys & 0xFFFFFFFF, counts)


class _Counts(NamedTuple):
    pairs: Array  # [0, a, b] and [1, b, a] count class a before b, so either is read by rows.
    slopes: Array  # This is the gain from one more of a pair, which is the commonest change.
    totals: Array
    x_log_x: Array


def induce_classes(sentences: Ragged, vocabulary_size: int, count: int) -> Array:
    """Return each label's class label, for `count` classes. Words seen at most once are `<unk>`."""
    text = np.insert(sentences.values, sentences.offsets, 0)  # Label 0 separates lines.
    frequency = np.bincount(sentences.values, minlength=vocabulary_size)
    frequency[: len(RESERVED)] = frequency[frequency == 1] = 0
    words = np.argsort(-frequency, kind="stable")[: np.count_nonzero(frequency)]
    count = max(min(count, len(words)), 1)
    classes = np.full(vocabulary_size, UNKNOWN, np.int32)
    classes[0], classes[words] = 0, len(RESERVED) + np.arange(len(words)) % count
    before = _Neighbours.of(text[1:], text[:-1], vocabulary_size)
    after = _Neighbours.of(text[:-1], text[1:], vocabulary_size)
    size = len(RESERVED) + count
    x = np.arange(min(len(text), _MOST_TABULATED))
    x_log_x = x * np.log(np.maximum(x, 1))
    for _ in range(_MOST_PASSES):
        if _exchange(before, after, words, classes, size, x_log_x) <= _TOLERANCE * len(words):
            break
    return classes


def class_transducer(classes: Array) -> Machine:
    """Return the transducer of one state that maps each word to its class."""
    labels = np.arange(1, len(classes))
    return assemble(np.zeros_like(labels), make_arcs(labels, classes[1:], 0, 0), only_final(1, 0))


def class_vocabulary(classes: Array, vocabulary: Vocabulary) -> Vocabulary:
    """Return names for the classes. Each takes that of its first word, mostly its commonest."""
    labels, firsts = np.unique(classes, return_index=True)
    names = dict(zip(labels.tolist(), firsts.tolist(), strict=True))
    return Vocabulary(
        f"[{vocabulary.symbols[names[label]]}]" if label in names else f"<class{label}>"
        for label in range(len(RESERVED), int(labels[-1]) + 1)
    )


@inlined
def _gain(x_log_x: Array, count: int, more: int) -> float:
    """Return how much x log x grows when x rises from `count` by `more`."""
    if count + more < len(x_log_x):
        return x_log_x[np.uint64(count + more)] - x_log_x[np.uint64(count)]
    return (count + more) * np.log(count + more) - count * np.log(max(count, 1))


@kernel
def _exchange(
    before: _Neighbours, after: _Neighbours, words: Array, classes: Array, size: int, x_log_x: Array
) -> int:
    """Move each of `words` in turn to the best of `size` classes, and return how many moved."""
    pairs, totals = np.zeros((2, size, size), np.int64), np.zeros(size, np.int64)
    for word in range(len(classes)):
        for at in range(after.offsets[word], after.offsets[word + 1]):
            pairs[0, classes[word], classes[after.words[at]]] += after.counts[at]
            pairs[1, classes[after.words[at]], classes[word]] += after.counts[at]
            totals[classes[word]] += after.counts[at]
    slopes = np.empty(pairs.shape)
    for at in range(pairs.size):
        slopes.flat[at] = _gain(x_log_x, int64(pairs.flat[at]), 1)
    counts = _Counts(pairs, slopes, totals, x_log_x)
    beside, met = np.zeros((2, size), np.int64), np.empty((2 * size, 2), np.int64)
    gains, moved = np.zeros(size), 0
    for word in words:
        repeats = found = total = 0
        for side, near in enumerate((before, after)):
            for at in range(near.offsets[word], near.offsets[word + 1]):
                other, total = classes[near.words[at]], total + side * near.counts[at]
                if near.words[at] == word:
                    repeats = near.counts[at]
                    continue
                if not beside[side, other]:
                    met[found, 0], met[found, 1], found = side, other, found + 1
                beside[side, other] += near.counts[at]
        neighbours, best = met[:found], int64(classes[word])
        _add_word(counts, beside, neighbours, repeats, best, -1)
        _fill_gains(counts, beside, neighbours, repeats, total, gains)
        for new in range(len(RESERVED), size):
            if gains[new] > gains[best] + 1e-9:
                best = new
        _add_word(counts, beside, neighbours, repeats, best, 1)
        classes[word], moved = best, moved + (best != classes[word])
        beside[:] = 0
    return moved


@non_allocating
def _fill_gains(
    counts: _Counts, beside: Array, met: Array, repeats: int, total: int, gains: Array
) -> None:
    """Fill in what each class would gain from a word that occurs `total` times."""
    pairs, slopes, totals, x_log_x = counts
    for new in range(len(gains)):
        gains[new] = -2 * _gain(x_log_x, totals[new], total)
        left, right = beside[0, new], beside[1, new]
        if repeats or (left and right):
            # The loop below takes the class's pairs with itself as two separate changes.
            within = pairs[0, new, new]
            gains[new] += _gain(x_log_x, within, left + right + repeats)
            gains[new] -= _gain(x_log_x, within, left) + _gain(x_log_x, within, right)
    for at in range(len(met)):
        side, other = met[at, 0], met[at, 1]
        more, row, slope = beside[side, other], pairs[side, other], slopes[side, other]
        if more == 1:
            for new in range(len(gains)):
                gains[new] += slope[new]
        else:
            for new in range(len(gains)):
                gains[new] += _gain(x_log_x, row[new], more)


@non_allocating
def _add_word(
    counts: _Counts, beside: Array, met: Array, repeats: int, label: int, sign: int
) -> None:
    """Add a word's counts to the class `label`, or with the sign -1 take them out.

    `beside[0]` counts the classes before the word and `beside[1]` those after it, and `met` lists
    its entries that are not 0. `repeats` is how often the word follows itself.
    """
    for at in range(len(met)):
        side, other = met[at, 0], met[at, 1]
        _add_pair(counts, side, other, label, sign * beside[side, other])
    _add_pair(counts, 1, label, label, sign * repeats)


@inlined
def _add_pair(counts: _Counts, side: int, other: int, label: int, more: int) -> None:
    pairs, slopes, totals, x_log_x = counts
    pairs[side, other, label] += more
    pairs[1 - side, label, other] += more
    slope = _gain(x_log_x, pairs[side, other, label], 1)
    slopes[side, other, label] = slopes[1 - side, label, other] = slope
    totals[label] += side * more

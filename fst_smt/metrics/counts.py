"""BLEU, chrF and word error rate (WER) from sufficient statistics, for tuning and MBR decoding.

The statistics of sentences add up to those of a corpus. BLEU is from Papineni et al. (2002), "BLEU:
a Method for Automatic Evaluation of Machine Translation", and chrF from Popović (2015), "chrF:
Character n-gram F-score for Automatic MT Evaluation".
"""

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.fst.hashing import mix, slot_of, table_size
from fst_smt.jit import kernel, non_allocating

METRICS = ("bleu", "chrf", "wer", "bleu+chrf")
BLEU, CHRF, WER, BLEU_AND_CHRF = range(4)  # The last has BLEU's statistics, and then chrF's.

_BLEU_ORDER, _CHRF_ORDER, _CHRF_BETA = 4, 6, 2.0


def count(metric: int, candidates: Ragged, reference: Array) -> Array:
    """Return the sufficient statistics of each candidate against the reference, as a row each.

    Column 0 is the reference's length. For WER, the edit distance follows. For BLEU and chrF, three
    columns follow for each order: the clipped matches, the candidate's n-grams and the reference's.
    For chrF, the labels must be those of characters, without spaces.
    """
    if metric == WER:
        edits = edit_distances(candidates, reference)
        return np.stack([np.full_like(edits, len(reference)), edits], axis=1).astype(np.float32)
    return _ngram_counts(candidates, reference, _BLEU_ORDER if metric == BLEU else _CHRF_ORDER)


@non_allocating
def quality(metric: int, counts: Array) -> float:
    """Return BLEU, chrF, their mean or 1 - WER, from a sum of rows of `count`. The best is 1.

    In BLEU, an order with no match counts 0.01 matches, so that scores near 0 can still be
    compared.
    """
    if metric == WER:
        return 1 - counts[1] / max(counts[0], 1.0)
    if metric == BLEU_AND_CHRF:
        return (_bleu(counts[: 1 + 3 * _BLEU_ORDER]) + _chrf(counts[1 + 3 * _BLEU_ORDER :])) / 2
    return _bleu(counts) if metric == BLEU else _chrf(counts)


@non_allocating
def _bleu(counts: Array) -> float:
    precision = 1.0
    for at in range(1, len(counts), 3):
        if counts[at + 1] > 0:
            precision *= max(counts[at], 0.01) / counts[at + 1]
    brevity_penalty = np.exp(1 - counts[0] / counts[2]) if counts[2] < counts[0] else 1.0
    return brevity_penalty * np.sqrt(np.sqrt(precision))


@non_allocating
def _chrf(counts: Array) -> float:
    precision = recall = orders = 0.0
    for at in range(1, len(counts), 3):
        if counts[at + 1] > 0 and counts[at + 2] > 0:
            precision += counts[at] / counts[at + 1]
            recall += counts[at] / counts[at + 2]
            orders += 1
    if precision == 0:
        return 0.0
    return (1 + _CHRF_BETA**2) * precision * recall / (_CHRF_BETA**2 * precision + recall) / orders


@kernel
def edit_table(first: Array, second: Array, rows: int) -> Array:
    """Return the Levenshtein distance of `first[:i]` and `second[:j]` at `[i % rows, j]`.

    Two rows are enough for the whole distance, and `len(first) + 1` keep every prefix's.
    """
    table = np.empty((rows, len(second) + 1), np.int32)
    for j in range(len(second) + 1):
        table[0, j] = j
    row = 0
    for i, word in enumerate(first):
        above, row = row, row + 1 if row + 1 < rows else 0
        table[row, 0] = left = i + 1
        for j in range(len(second)):
            left = min(table[above, j] + (word != second[j]), table[above, j + 1] + 1, left + 1)
            table[row, j + 1] = left
    return table


@kernel
def edit_distance(first: Array, second: Array) -> int:
    return edit_table(first, second, 2)[len(first) % 2, -1]


@kernel
def edit_distances(candidates: Ragged, reference: Array) -> Array:
    """Return the Levenshtein distance from each candidate to the reference."""
    distances = np.empty(len(candidates.offsets) - 1, np.int64)
    for row in range(len(distances)):
        words = candidates.values[candidates.offsets[row] : candidates.offsets[row + 1]]
        distances[row] = edit_distance(words, reference)
    return distances


@kernel
def _ngram_counts(candidates: Ragged, reference: Array, order: int) -> Array:
    """Return the rows of `count` for n-grams up to `order`."""
    keys = np.zeros(table_size(order * len(reference)), np.int64)
    reference_counts = np.zeros(len(keys), np.int32)
    for start in range(len(reference)):
        key = 0
        for end in range(start, min(start + order, len(reference))):
            key = mix(key, reference[end])
            slot = slot_of(keys, key)
            keys[slot] = key
            reference_counts[slot] += 1

    counts = np.zeros((len(candidates.offsets) - 1, 1 + 3 * order), np.float32)
    for row in range(len(counts)):
        words = candidates.values[candidates.offsets[row] : candidates.offsets[row + 1]]
        unmatched = reference_counts.copy()
        for start in range(len(words)):
            key = 0
            for end in range(start, min(start + order, len(words))):
                key = mix(key, words[end])
                slot = slot_of(keys, key)
                if keys[slot] == 0:
                    break
                counts[row, 1 + 3 * (end - start)] += unmatched[slot] > 0
                unmatched[slot] -= 1
        counts[row, 0] = len(reference)
        for n in range(order):
            counts[row, 2 + 3 * n] = max(len(words) - n, 0)
            counts[row, 3 + 3 * n] = max(len(reference) - n, 0)
    return counts

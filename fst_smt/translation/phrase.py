"""The phrase model: consistent pairs, with relative frequencies and lexical weights both ways.

Koehn, Och and Marcu, "Statistical Phrase-Based Translation".
"""

from collections.abc import Sequence

import numpy as np

from fst_smt.arrays import Array, Ragged, rank_in_group
from fst_smt.fst.machine import Machine
from fst_smt.fst.part import Weights, weighted_sum
from fst_smt.lm.counting import number_ngrams
from fst_smt.lm.scoring import phrase_costs
from fst_smt.reordering.counts import orientation_costs
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.extraction import OCCURRENCE, extract
from fst_smt.translation.smoothing import SMOOTHERS
from fst_smt.translation.table import WORDS, Entries

FEATURES = ("phrase_inverse", "lexical_inverse", "phrase_direct", "lexical_direct")
# What a pair's probabilities do not tell: how little they rest on, and what it adds or drops.
COUNT_FEATURES = ("seen_once", "rarity", "unlinked_source", "unlinked_target")


def count_phrases(
    bitext: Bitext, orientation_unit: str | None, smoothing: str = "none", longest: int = 7
) -> Entries:
    """All phrase pairs of a corpus, with orientations counted by this unit if one is given.

    The table `examples` says where in the target text each pair's best occurrence starts: the
    one with the least lexical cost, and of those the earliest.
    """
    found = extract(bitext, longest, orientation_unit or "word")
    found = np.concatenate([found, _stranded_words(bitext, found)])
    source = _number_phrases(bitext.source, found["source"], found["source_length"])
    target = _number_phrases(bitext.target, found["target"], found["target_length"])
    _, first, pairs, counts = np.unique(
        source << 32 | target, return_index=True, return_inverse=True, return_counts=True
    )
    source, target = source[first], target[first]

    values = np.full((len(counts), len(FEATURES)), np.inf, np.float32)
    values[:, 0] = -np.log(SMOOTHERS[smoothing](counts, target, source))
    values[:, 2] = -np.log(SMOOTHERS[smoothing](counts, source, target))
    i, j = bitext.linked_tokens()
    sides = (
        (1, "source", _word_costs(bitext.source.values, i, bitext.target.values, j)),
        (3, "target", _word_costs(bitext.target.values, j, bitext.source.values, i)),
    )
    lexical = np.zeros(len(found), np.float32)
    for column, side, word_costs in sides:
        # A consistent pair holds all links of its words, so its cost is a sum over a span.
        costs = _span_sums(word_costs, found, side).astype(np.float32)
        np.minimum.at(values[:, column], pairs, costs)
        lexical += costs
    least, best = np.full(len(counts), np.inf, np.float32), np.full(len(counts), len(found))
    np.minimum.at(least, pairs, lexical)
    tied = np.flatnonzero(lexical == least[pairs])
    np.minimum.at(best, pairs[tied], tied)
    one = found[best]
    unlinked = [
        _span_sums(np.bincount(tokens, minlength=len(text.values)) == 0, one, side)
        for side, text, tokens in (("source", bitext.source, i), ("target", bitext.target, j))
    ]
    counted = np.column_stack([counts == 1, 1 / counts, *unlinked]).astype(np.float32)

    tables = {"features": np.hstack([values, counted]), "examples": one["target"][:, None]}
    if orientation_unit:
        tables["orientations"] = np.hstack(
            [
                orientation_costs(pairs, found[way], source, target, 3)
                for way in ("backward", "forward")
            ]
        )
    return Entries(
        Ragged.slices(bitext.source.values, one["source"], one["source_length"]),
        Ragged.slices(bitext.target.values, one["target"], one["target_length"]),
        (*FEATURES, *COUNT_FEATURES),
        tables,
    )


def best_translations(
    entries: Entries, weights: Weights, lms: Sequence[Machine], limit: int
) -> Array:
    """Marks the `limit` best pairs of each source phrase, by their own cost and their words'.

    The language models' weights are in their arcs already.
    """
    factors = [weights[name] for name in entries.features]
    costs = (
        weighted_sum(entries.tables["features"], factors) + weights[WORDS] * entries.target.lengths
    )
    for lm in lms:
        costs += phrase_costs(lm, entries.target)
    return rank_in_group(entries.source.row_ids(), costs) < limit


def _span_sums(of_tokens: Array, found: Array, side: str) -> Array:
    before = np.concatenate([[0], np.cumsum(of_tokens)])
    return before[found[side] + found[f"{side}_length"]] - before[found[side]]


def _number_phrases(text: Ragged, starts: Array, lengths: Array) -> Array:
    """Numbers that are equal for equal phrases of a text."""
    numbers, taken = np.empty(len(starts), np.int64), 0
    orders = number_ngrams(text, int(text.values.max()) + 1, int(lengths.max(initial=1)))
    for length, (ngrams, ending_at) in enumerate(orders, 1):
        rows = np.flatnonzero(lengths == length)
        numbers[rows] = ending_at[starts[rows] + length - 1] + np.int64(taken)
        taken += len(ngrams)
    return numbers


def _word_costs(words: Array, tokens: Array, given_words: Array, given_tokens: Array) -> Array:
    """For each token, -log of its mean probability given the words that it is linked to.

    An unlinked token is given the empty word, and gives it in turn.
    """
    unlinked = np.flatnonzero(np.bincount(tokens, minlength=len(words)) == 0)
    tokens = np.concatenate([tokens, unlinked])
    given = np.concatenate([given_words[given_tokens], np.zeros_like(unlinked)])
    barren = np.delete(given_words, given_tokens)
    totals = np.bincount(np.concatenate([given, barren]))
    _, pairs, counts = np.unique(
        given << 32 | words[tokens], return_inverse=True, return_counts=True
    )
    return -np.log(np.bincount(tokens, counts[pairs] / totals[given]) / np.bincount(tokens))


def _stranded_words(bitext: Bitext, found: Array) -> Array:
    """One-word pairs for the linked words that occur only inside longer phrases.

    Without them such a word could not be translated in a new context.
    """
    words = bitext.source.values
    alone = np.zeros(int(words.max()) + 1, bool)
    alone[words[found["source"][found["source_length"] == 1]]] = True
    i, j = bitext.linked_tokens()
    stranded = ~alone[words[i]]
    extra = np.zeros(np.count_nonzero(stranded), OCCURRENCE)
    extra["source"], extra["target"] = i[stranded], j[stranded]
    extra["source_length"] = extra["target_length"] = 1
    return extra

"""Linear interpolation of several acceptors over one vocabulary, as one back-off model.

An n-gram that any model lists gets exactly the weighted mean of the models' probabilities. Others
back off. A model gives nothing to the words that only the others know.
"""

from collections.abc import Sequence

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.fst.machine import Machine
from fst_smt.jit import kernel
from fst_smt.lm.backoff import Level, renormalised, to_levels
from fst_smt.lm.counting import END, Ngrams, pack
from fst_smt.lm.scoring import advance, finish, score

_LEAST_WEIGHT = 1e-6  # The words of every model must stay possible.
_MOST_ROUNDS, _TOLERANCE = 1000, 1e-7


def known_labels(lm: Machine, vocabulary_size: int) -> Array:
    """Return a mask of the labels that have a unigram, the end and `<unk>` among them."""
    is_known = np.zeros(vocabulary_size, bool)
    is_known[END] = is_known[lm.arcs["input"][: lm.states["count"][0]]] = True
    return is_known


def fit_weights(lms: Sequence[Machine], vocabulary_size: int, sentences: Ragged) -> Array:
    """Return the mixture weights under which the sentences are likeliest, found by EM."""
    rows = []
    for lm in lms:
        costs, ends = score(lm, sentences, True)
        costs[~known_labels(lm, vocabulary_size)[sentences.values]] = np.inf
        rows.append(np.append(costs, ends))
    probabilities = np.exp(np.min(rows, axis=0) - rows)
    weights = np.full(len(lms), 1 / len(lms))
    for _ in range(_MOST_ROUNDS):
        joint = weights[:, None] * probabilities
        weights, before = (joint / joint.sum(axis=0)).mean(axis=1), weights
        if np.abs(weights - before).max() < _TOLERANCE:
            break
    return weights


def mix(lms: Sequence[Machine], weights: Array, vocabulary_size: int) -> list[Level]:
    """Return the mixture of the models, with one weight each. The weights need not sum to 1."""
    weights = np.maximum(weights / weights.sum(), _LEAST_WEIGHT)
    log_weights = np.log(weights / weights.sum())
    known = [np.append(known_labels(lm, vocabulary_size), False) for lm in lms]
    states = [np.zeros(1, np.int32) for _ in lms]  # Each model has a state after each n-gram.
    levels: list[Level] = []
    for ngrams in _union([to_levels(lm, vocabulary_size) for lm in lms], vocabulary_size):
        total, word = np.full(len(ngrams), -np.inf), ngrams.word.astype(np.int32)
        for n, lm in enumerate(lms):
            costs, states[n] = _step(lm, states[n][ngrams.context], word)
            total = np.logaddexp(total, np.where(known[n][word], log_weights[n] - costs, -np.inf))
            if not levels:
                states[n][-1] = lm.start
        levels.append(Level(ngrams, np.where(total > -np.inf, -total, np.nan), total[:0]))
    return renormalised(levels)


def _union(models: Sequence[Sequence[Level]], vocabulary_size: int) -> list[Ngrams]:
    """Return, for each order, the n-grams that any of the models lists."""
    orders = [Ngrams.unigrams(vocabulary_size + 1)]
    places = [orders[0].word] * len(models)  # These map each model's n-grams into the union.
    for depth in range(1, max(map(len, models))):
        keys = {
            n: pack(places[n][levels[depth].ngrams.context], levels[depth].ngrams.word)
            for n, levels in enumerate(models)
            if depth < len(levels)
        }
        merged = np.sort(np.concatenate(list(keys.values())), kind="stable")
        merged = merged[np.diff(merged, prepend=-1) > 0]
        for n, model_keys in keys.items():
            places[n] = np.searchsorted(merged, model_keys)
        orders.append(orders[-1].longer(*np.divmod(merged, 1 << 32)))
    return orders


@kernel
def _step(lm: Machine, before: Array, words: Array) -> tuple[Array, Array]:
    """Return the cost of each word in the state `before` it, and the state after it."""
    costs, after = np.empty(len(words)), np.zeros(len(words), np.int32)
    for at in range(len(words)):
        if words[at] == END:
            costs[at] = finish(lm.states, lm.arcs, before[at])
        else:
            costs[at], after[at] = advance(lm.states, lm.arcs, before[at], words[at])
    return costs, after

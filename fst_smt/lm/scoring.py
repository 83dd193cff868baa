"""Walking a back-off acceptor, with its epsilon arcs taken as failure arcs."""

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.fst.lookup import NO_ARC, find_arc
from fst_smt.fst.machine import Machine
from fst_smt.jit import kernel, non_allocating
from fst_smt.lm.counting import END
from fst_smt.text.vocabulary import UNKNOWN


@non_allocating
def unigram_arc(states: Array, arcs: Array, word: int) -> int:
    # State 0 usually has an arc for every label, in order.
    if word <= states[0]["count"] and arcs[word - 1]["input"] == word:
        return word - 1
    return find_arc(states, arcs, 0, word)


@non_allocating
def advance(states: Array, arcs: Array, state: int, word: int) -> tuple[float, int]:
    """Return the cost of `word` in `state`, and the next state. An unknown word is `<unk>`."""
    last_resort = unigram_arc(states, arcs, word)
    if last_resort == NO_ARC:
        word, last_resort = UNKNOWN, 0
    cost = 0.0
    while state != 0:
        arc = find_arc(states, arcs, state, word)
        if arc != NO_ARC:
            return cost + arcs[arc]["weight"], arcs[arc]["next"]
        failure = arcs[states[state]["first"]]
        cost += failure["weight"]
        state = failure["next"]
    return cost + arcs[last_resort]["weight"], arcs[last_resort]["next"]


@non_allocating
def finish(states: Array, arcs: Array, state: int) -> float:
    """Return the cost of ending the sentence in `state`."""
    cost = 0.0
    while state != 0 and states[state]["final"] == np.inf:
        failure = arcs[states[state]["first"]]
        cost += failure["weight"]
        state = failure["next"]
    return cost + states[state]["final"]


@non_allocating
def feature_value(lm: Machine, arc_values: Array, final_values: Array, words: Array) -> float:
    """Return the sum of one feature along a sentence's path through `lm`.

    `arc_values` has the feature's value on each arc, and `final_values` that in each final state.
    """
    states, arcs, state = lm
    total = 0.0
    for word in words:
        if unigram_arc(states, arcs, word) == NO_ARC:
            word = UNKNOWN
        arc = find_arc(states, arcs, state, word)
        while arc == NO_ARC and state != 0:
            total += arc_values[states[state]["first"]]
            state = arcs[states[state]["first"]]["next"]
            arc = find_arc(states, arcs, state, word)
        total += arc_values[max(arc, 0)]
        state = arcs[max(arc, 0)]["next"]
    while state != 0 and states[state]["final"] == np.inf:
        total += arc_values[states[state]["first"]]
        state = arcs[states[state]["first"]]["next"]
    return total + final_values[state]


@kernel
def score(lm: Machine, sentences: Ragged, bounded: bool) -> tuple[Array, Array]:
    """Return the cost of each token, and that of each sentence's end.

    Unless `bounded`, the rows are mere phrases: they start with no context and have no end.
    """
    states, arcs, start = lm
    words, offsets = sentences
    costs, ends = np.empty(len(words)), np.zeros(len(offsets) - 1)
    for row in range(len(ends)):
        state = start if bounded else 0
        for token in range(offsets[row], offsets[row + 1]):
            costs[token], state = advance(states, arcs, state, words[token])
        if bounded:
            ends[row] = finish(states, arcs, state)
    return costs, ends


@non_allocating
def lists(lm: Machine, state: int, word: int) -> bool:
    """Return whether a state has a word, or END, without backing off."""
    if word == END:
        return lm.states[state]["final"] < np.inf
    return find_arc(lm.states, lm.arcs, state, word) != NO_ARC


@kernel
def matched_orders(lm: Machine, words: Array) -> Array:
    """Return the length of the n-gram that scores each word. END closes each sentence."""
    states, arcs, state = lm
    orders = np.ones(len(words), np.int64)
    for at, word in enumerate(words):
        # Each failure arc below the state that lists the word drops one word of its history.
        context = state
        while context != 0:
            orders[at] += orders[at] > 1 or lists(lm, context, word)
            context = arcs[states[context]["first"]]["next"]
        state = lm.start if word == END else advance(states, arcs, state, word)[1]
    return orders


def phrase_costs(lm: Machine, phrases: Ragged) -> Array:
    """Return each phrase's cost with no context before it and no end after it."""
    return np.bincount(phrases.row_numbers(), score(lm, phrases, False)[0], phrases.size)

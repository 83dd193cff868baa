"""Learnt preordering: pairwise order costs on the arcs of the permutation lattice.

Tromble and Eisner (2009), "Learning Linear Ordering Problems for Better Translation".

A classifier gives the log-odds that two nearby source words are translated in inverted order. A
move puts its words before all that are still uncovered, and pays the log-odds of each such pair
that the classifier would have in the other order. So a bad order pays at once, while the beam can
still drop it. Two words of one phrase cost nothing.
"""

from itertools import combinations

import numpy as np

from fst_smt.arrays import Array
from fst_smt.jit import inlined, kernel, non_allocating
from fst_smt.reordering.classifier import (
    HashedClassifier,
    Lookups,
    Roles,
    add_costs,
    empty_lookups,
    empty_roles,
    empty_templates,
    fill_source,
    list_templates,
    queue_features,
)
from fst_smt.reordering.coverage import Coverage, uncovered_run
from fst_smt.reordering.templates import (
    AFTER,
    ALWAYS,
    BEFORE,
    SOURCE_FIRST,
    SOURCE_LAST,
    SOURCE_LENGTH,
    SOURCE_PENULTIMATE,
    SOURCE_SECOND,
    SOURCE_WORD,
)

REACH = 10  # how far apart the two words may be

# The classifier sees two words as the source phrase that they begin and end.
_NEAR = (BEFORE, AFTER, SOURCE_LENGTH, SOURCE_SECOND, SOURCE_PENULTIMATE, SOURCE_FIRST, SOURCE_LAST)
TEMPLATES = [
    *((ALWAYS, role) for role in (ALWAYS, AFTER + 1, *_NEAR, SOURCE_WORD)),
    *combinations(_NEAR, 2),
    *((role, SOURCE_WORD) for role in (AFTER, SOURCE_FIRST, SOURCE_LAST)),
    (AFTER, AFTER + 1),
]


@kernel
def order_cost_table(classifier: HashedClassifier, words: Array, shift: int) -> Array:
    """Return the pairwise order costs of a sentence, as running sums.

    Entry `[i, d]` is the cost of translating word i before all other words from i - REACH up to,
    but not including, i - REACH + d. `shift` turns `words` into the classifier's labels.
    """
    table = np.zeros((len(words), 2 * REACH + 2), np.float32)
    roles, templates = empty_roles(), empty_templates()
    templates = templates[: list_templates(classifier, 0, templates)[0]]
    lookups = empty_lookups(len(words) * REACH, 2)
    _fill_table(classifier, words, shift, templates, roles, lookups, table)
    return table


@non_allocating
def _fill_table(
    classifier: HashedClassifier,
    words: Array,
    shift: int,
    templates: Array,
    roles: Roles,
    lookups: Lookups,
    table: Array,
) -> None:
    count = 0
    for i in range(len(words)):
        for j in range(i + 1, min(i + REACH + 1, len(words))):
            fill_source(roles, words, 0, len(words), i, j + 1, shift)
            pair = i * REACH + j - i - 1
            count = queue_features(classifier, templates, roles, pair, lookups, count)
    add_costs(classifier, lookups, count)
    for i in range(len(words)):
        for j in range(i + 1, min(i + REACH + 1, len(words))):
            # Class 1 is the inverted order. The straight order has no arcs.
            cost = lookups.costs[i * REACH + j - i - 1, 1]
            table[i, REACH + 1 + j - i] = max(-cost, 0)
            table[j, REACH + 1 + i - j] = max(cost, 0)
        for d in range(1, table.shape[1]):
            table[i, d] += table[i, d - 1]


@inlined
def _cost_before(table: Array, start: int, end: int, run_start: int, run_end: int) -> float:
    """Return the cost of translating the words `start:end` before those of `run_start:run_end`."""
    total = 0.0
    for i in range(start, end):
        total += table[i, min(max(run_end - i + REACH, 0), 2 * REACH + 1)]
        total -= table[i, min(max(run_start - i + REACH, 0), 2 * REACH + 1)]
    return total


@inlined
def order_cost(table: Array, coverage: Coverage, start: int, end: int) -> float:
    """Return the pairwise order cost of translating `start:end` next.

    `table` is from `order_cost_table`. It has no rows if the model has no preordering part, and
    then the cost is 0.
    """
    if not len(table):
        return 0.0
    # The span lies in an uncovered run itself, so its own pairs are taken off.
    total = -_cost_before(table, start, end, start, end)
    run_start, run_end = uncovered_run(coverage, coverage["gap"], len(table))
    while run_start < len(table):
        total += _cost_before(table, start, end, run_start, run_end)
        run_start, run_end = uncovered_run(coverage, run_end, len(table))
    return total


@kernel
def order_costs(table: Array, coverages: Array, moves: Array, spans: Array) -> Array:
    """Return the `order_cost` of each of the `moves` of a permutation lattice over `spans`."""
    costs = np.empty(len(moves))
    for index in range(len(moves)):
        coverage, span = coverages[moves[index]["origin"]], spans[moves[index]["span"]]
        costs[index] = order_cost(table, coverage, span["start"], span["end"])
    return costs

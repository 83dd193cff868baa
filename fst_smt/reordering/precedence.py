"""Learnt preordering, as weights of the permutation lattice.

A classifier says for two nearby source words which is translated first. A move puts its words
before all that are still uncovered, and pays the log-odds for each pair of which the classifier
says otherwise. So a bad order pays at once, and not when its consequences show.
Tromble and Eisner, "Learning Linear Ordering Problems for Better Translation".
"""

from itertools import combinations

import numpy as np

from fst_smt.arrays import Array
from fst_smt.fst.machine import Machine
from fst_smt.jit import inlined, kernel
from fst_smt.reordering.classifier import add_costs, new_atoms, note_source, walks_of
from fst_smt.reordering.coverage import Place, uncovered_run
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

# The two words are described as the source phrase that they begin and end.
_NEAR = (BEFORE, AFTER, SOURCE_LENGTH, SOURCE_SECOND, SOURCE_PENULTIMATE, SOURCE_FIRST, SOURCE_LAST)
TEMPLATES = [
    *((ALWAYS, role) for role in (ALWAYS, AFTER + 1, *_NEAR, SOURCE_WORD)),
    *combinations(_NEAR, 2),
    *((role, SOURCE_WORD) for role in (AFTER, SOURCE_FIRST, SOURCE_LAST)),
    (AFTER, AFTER + 1),
]


@kernel
def regrets_of(classifier: Machine, words: Array, shift: int) -> Array:
    """[i, d]: what it costs to put word i before all others from i - REACH to i - REACH + d - 1."""
    regrets = np.zeros((len(words), 2 * REACH + 2), np.float32)
    atoms, (walks, _), inverted = new_atoms(), walks_of(classifier), np.zeros(2, np.float32)
    for i in range(len(words)):
        for j in range(i + 1, min(i + REACH + 1, len(words))):
            note_source(atoms, words, 0, len(words), i, j + 1, shift)
            inverted[1] = 0
            add_costs(classifier, walks, atoms, True, inverted)
            regrets[i, REACH + 1 + j - i] = max(-inverted[1], 0)
            regrets[j, REACH + 1 + i - j] = max(inverted[1], 0)
        for far in range(1, regrets.shape[1]):
            regrets[i, far] += regrets[i, far - 1]
    return regrets


@inlined
def _before_run(regrets: Array, start: int, end: int, run_start: int, run_end: int) -> float:
    total = 0.0
    for i in range(start, end):
        total += regrets[i, min(max(run_end - i + REACH, 0), 2 * REACH + 1)]
        total -= regrets[i, min(max(run_start - i + REACH, 0), 2 * REACH + 1)]
    return total


@inlined
def regret(regrets: Array, place: Place, start: int, end: int) -> float:
    """Of a move. With no rows of `regrets`, nothing."""
    if not len(regrets):
        return 0.0
    total = -_before_run(regrets, start, end, start, end)
    run_start, run_end = uncovered_run(place, place["gap"], len(regrets))
    while run_start < len(regrets):
        total += _before_run(regrets, start, end, run_start, run_end)
        run_start, run_end = uncovered_run(place, run_end, len(regrets))
    return total


@kernel
def step_regrets(
    regrets: Array, places: Array, origins: Array, starts: Array, ends: Array
) -> Array:
    found = np.empty(len(origins))
    for step in range(len(origins)):
        found[step] = regret(regrets, places[origins[step]], starts[step], ends[step])
    return found

"""Option pruning: leaving out the pairs that a beam search would hardly ever reach.

A pair's lag is how far its estimate out of context is behind the best pair's for the same source
phrase. That does not depend on the sentence, so it is noted when the phrase is first met. From then
on, a pair that lags too far costs no work.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fst_smt.arrays import Array
from fst_smt.jit import inlined, non_allocating

_STEPS_A_NAT, _MOST_STEPS = 8, 255
# The greatest lag grows with the logarithm of the beam: 5.5 nats of the language models for 40.
_GROWTH = 1.5


class Pruning(NamedTuple):
    lags: Array  # for each arc of the table, in steps; 0 until it is known; empty for no pruning
    step: float
    greatest_lag: int

    @classmethod
    def of(cls, lags: Array, lm_weight: float, beam: int) -> "Pruning":
        greatest = min(int(_GROWTH * math.log(beam + 1) * _STEPS_A_NAT), _MOST_STEPS)
        return cls(lags, lm_weight / _STEPS_A_NAT, greatest)


NO_PRUNING = Pruning(np.zeros(0, np.uint8), 1.0, 0)


@inlined
def _applies(pruning: Pruning, phrase: Any) -> bool:
    # A cost in the input would round the estimates, and a lag would depend on the earlier lines.
    return len(pruning.lags) > 0 and phrase["cost"] == 0


@inlined
def is_hopeless(pruning: Pruning, phrase: Any, row: int) -> bool:
    return _applies(pruning, phrase) and pruning.lags[row] > pruning.greatest_lag


@non_allocating
def drop_hopeless(pruning: Pruning, phrases: Array, records: Array) -> int:
    """Note the options' lags, and drop those that lag too far. Return how many are left."""
    count = first = 0
    while first < len(records):
        number, last, best = records[first]["phrase"], first, np.inf
        while last < len(records) and records[last]["phrase"] == number:
            best, last = min(best, records[last]["estimate"]), last + 1
        for option in records[first:last]:
            is_pair = not option["copied"] and _applies(pruning, phrases[number])
            if is_pair:
                lag = (option["estimate"] - best) / pruning.step
                pruning.lags[option["row"]] = lag if lag < _MOST_STEPS else _MOST_STEPS
            if not (is_pair and is_hopeless(pruning, phrases[number], option["row"])):
                records[count], count = option, count + 1
        first = last
    return count

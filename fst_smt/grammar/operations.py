"""Small operations on pynini transducers. None of them changes its arguments."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

import pynini

from fst_smt.arrays import Array
from fst_smt.fst.machine import from_start, make_arcs
from fst_smt.fst.openfst import to_pynini

_NO_COST = pynini.Weight.one("tropical")
_GROWTH_FACTOR, _GROWTH_FLOOR = 2, 10_000


def path(inputs: Sequence[int], outputs: Sequence[int]) -> pynini.Fst:
    """Return the linear transducer between two strings, with epsilons after the shorter one."""
    fst = pynini.Fst()
    fst.add_states(max(len(inputs), len(outputs)) + 1)
    for state, (read, written) in enumerate(zip_longest(inputs, outputs, fillvalue=0)):
        fst.add_arc(state, pynini.Arc(read, written, _NO_COST, state + 1))
    return fst.set_start(0).set_final(fst.num_states() - 1, _NO_COST)


def empty_string(cost: float = 0) -> pynini.Fst:
    return pynini.accep("", weight=cost)


def one_of(labels: Array) -> pynini.Fst:
    """Return the acceptor of any single one of the labels."""
    arcs = make_arcs(labels, labels, 0, 1)
    return to_pynini(from_start(arcs, final=1))


def any_number_of(labels: Array) -> pynini.Fst:
    """Return the acceptor of all strings over the labels (sigma star)."""
    arcs = make_arcs(labels, labels, 0, 0)
    return to_pynini(from_start(arcs))


def concatenation(parts: Iterable[pynini.Fst]) -> pynini.Fst:
    whole = empty_string()
    for part in parts:
        whole.concat(part)
    return whole


def repetition(fst: pynini.Fst, least: int, most: int | None) -> pynini.Fst:
    """Return the closure of `least` to `most` copies of `fst`, where None means no limit."""
    if most == 0 or (is_empty(fst) and least == 0):
        return empty_string()
    if is_empty(fst):
        return fst
    if most is None and least <= 1:
        return fst.plus if least else fst.star
    return pynini.closure(fst, least, most or 0)  # To pynini, 0 means no limit.


def cross(read: pynini.Fst, written: pynini.Fst) -> pynini.Fst:
    """Return the cross product of two acceptors, which reads all its input before it writes.

    The sizes then add up, whereas pynini's `cross` multiplies them.
    """
    reading = pynini.arcmap(read, map_type="output_epsilon")
    return reading.concat(pynini.arcmap(written, map_type="input_epsilon"))


def is_empty(fst: pynini.Fst) -> bool:
    """Return whether a trimmed transducer has no path."""
    return fst.start() == pynini.NO_STATE_ID


def has(fst: pynini.Fst, properties: pynini.FstProperties) -> bool:
    """Return whether the transducer has all the properties, computing them if necessary."""
    return fst.properties(properties, True) == properties


def optimised(fst: pynini.Fst, most_states: int) -> pynini.Fst:
    """Return the transducer trimmed, without ε:ε arcs, and minimal unless determinisation would
    make it much larger.

    Each arc's labels and weight are first encoded as one label. So determinisation always ends, a
    weight stays where it was written, and an arc that copies an unknown token stays one arc.
    """
    plain = pynini.rmepsilon(fst)
    if is_empty(plain):
        return plain
    if has(plain, pynini.ACCEPTOR | pynini.UNWEIGHTED):
        return _minimised(plain, most_states)
    encoder = pynini.EncodeMapper("standard", True, not has(plain, pynini.UNWEIGHTED))
    return _minimised(plain.encode(encoder), most_states).decode(encoder)


def _minimised(acceptor: pynini.Fst, most_states: int) -> pynini.Fst:
    if has(acceptor, pynini.I_DETERMINISTIC):
        return acceptor.minimize()
    worthwhile = min(_GROWTH_FACTOR * acceptor.num_states() + _GROWTH_FLOOR, most_states)
    result = pynini.determinize(acceptor, nstate=worthwhile + 1)
    return result.minimize() if result.num_states() <= worthwhile else acceptor

"""The histories that an acceptor's states stand for."""

from collections.abc import Callable, Sequence
from functools import cache

from fst_smt.fst.machine import Machine
from fst_smt.lm.backoff import history_arcs


def histories(lm: Machine, words: Sequence[str]) -> Callable[[int], str]:
    """Return the function that spells out a state's history. `words` has each label's word."""
    origins, last_arcs = lm.origins(), history_arcs(lm)

    @cache
    def history(state: int) -> str:
        if (arc := last_arcs[state]) < 0:
            return "<s>" if state else ""
        return f"{history(int(origins[arc]))} {words[lm.arcs['input'][arc]]}".lstrip()

    return history

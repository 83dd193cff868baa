"""The entry to the search: choosing the exact or the beam search, and running it."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from fst_smt.arrays import Ragged
from fst_smt.decoder.search.constraint_automaton import UNCONSTRAINED, ConstraintAutomaton
from fst_smt.decoder.search.cube_pruning import beam_search
from fst_smt.decoder.search.search_graph import SearchGraph
from fst_smt.decoder.search.search_model import SearchModel
from fst_smt.decoder.search.translation_options import TranslationOptions
from fst_smt.decoder.settings import Search
from fst_smt.errors import BudgetError, NoOutput
from fst_smt.fst.machine import Machine
from fst_smt.store.configs import DEFAULT_BEAM

# `auto` gives a monotone joint model the exact search while its lattice is about this small.
_AFFORDABLE_OPTIONS, _AFFORDABLE_ARCS = 300, 20_000
# A beam can lose every path that satisfies a constraint. It is then widened by these factors, up to
# a width at which a long line takes seconds.
_WIDENINGS, _WIDEST = (10, 100), 40_000
NO_LIMIT = 1 << 30


class OptionLattice(Protocol):
    """What either search leaves: a weighted lattice whose paths are sequences of options."""

    def paths(self, options: TranslationOptions, count: int) -> Ragged: ...

    def machine(self) -> Machine: ...


class Decoded(NamedTuple):
    """The finished search of one input."""

    options: TranslationOptions
    lattice: OptionLattice
    model: SearchModel
    constraint: ConstraintAutomaton

    def paths(self, count: int) -> Ragged:
        """Return the options along the best path of each of the `count` best distinct outputs."""
        return self.lattice.paths(self.options, count)

    def ordered(self) -> Machine:
        """Return the lattice with no epsilons, and with arcs that lead to higher states."""
        if isinstance(self.lattice, SearchGraph):
            return self.lattice.machine()
        from fst_smt.fst.openfst import from_pynini, to_pynini

        return from_pynini(to_pynini(self.lattice.machine()).rmepsilon().topsort())

    def composed(
        self, compose: Callable[..., tuple[SearchGraph, bool]], kept: int, search: Search, what: str
    ) -> "Decoded":
        """Return the search with its lattice composed with the acceptor of `what`.

        `compose` takes the lattice, how many of the acceptor's states it keeps for each of the
        lattice's, and a budget of arcs. A beam search keeps `kept`, and any other all.
        """
        is_whole = search.beam == 0 or search.search == "exact"
        kept, budget = (NO_LIMIT, search.max_states) if is_whole else (kept, NO_LIMIT)
        graph, fits = compose(self.ordered(), kept, budget)
        if not fits:
            raise BudgetError(
                f"with {what}, the lattice has more than {budget:,} arcs. "
                "Use a beam, or raise --max-states."
            )
        return self._replace(lattice=graph)


def decode(
    model: SearchModel,
    options: TranslationOptions,
    settings: Search,
    constraint: ConstraintAutomaton = UNCONSTRAINED,
) -> Decoded:
    """Search the options of one input. Raise NoOutput if no translation meets the constraint."""
    is_joint = len(model.spelling.states) > 0 and model.reads_symbols.tolist() == [True]
    is_small = not model.reordering.limit and len(options.records) <= _AFFORDABLE_OPTIONS
    if settings.search == "exact" or (settings.search == "auto" and is_joint and is_small):
        from fst_smt.decoder.search.exact import exact_search  # The beam can do without pynini.

        budget = settings.max_states if settings.search == "exact" else _AFFORDABLE_ARCS
        try:
            return Decoded(
                options, exact_search(model, options, constraint, budget), model, constraint
            )
        except BudgetError as error:
            if settings.search == "exact":
                advice = "Use --search beam, or raise --max-states."
                raise BudgetError(f"too large for the exact search: {error}. {advice}") from None
    beam = settings.width(DEFAULT_BEAM)
    for width in beam, *(beam * n for n in _WIDENINGS if 0 < beam * n <= _WIDEST):
        if graph := beam_search(model, options, constraint, width):
            return Decoded(options, graph, model, constraint)
    raise NoOutput

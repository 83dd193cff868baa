"""Translating a lattice: the best of its paths, where each costs its weight and its translation.

One search covers all paths, with their reordering, terms and classifiers. Some costs depend on a
path as a whole, though: a classifier's context, pairwise orders, the memory's matches. So the paths
that this search finds best are also searched as lines, which gives them their exact costs.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.decoder.request import Request
from fst_smt.decoder.result import Line
from fst_smt.decoder.search.translation_options import ClassifierScores, collect_options
from fst_smt.decoder.sentence import Sentence, Step
from fst_smt.decoder.stage_input import MOST_TEXTS, Candidate, StageInput, TokenLattice
from fst_smt.decoder.table_model import TableModel
from fst_smt.decoder.table_search import TableSearch, beam_of, search_options
from fst_smt.decoder.whole_lattice import NO_EDGE, WholeLattice
from fst_smt.errors import NoOutput
from fst_smt.reordering.pairwise_order import REACH
from fst_smt.text.protection import marked_text, protected_symbols
from fst_smt.text.vocabulary import UNKNOWN, Extension
from fst_smt.translation.table import UNKNOWN_WORDS

_FEW_PATHS = 8  # So many lines take no longer than a search of their lattice and its best lines.
_MOST_LINES = 16
_MARGIN = 3.0  # No line is searched that seems worse than the best by so many nats of the LMs.
_WIDENING = 8  # A word of the lattice gets so many times the pops of a sentence's.
_LEAST_BEAM = 8
_TIE = 1e-4  # A line wins a tie with the whole lattice, since only a line has a confidence.


def paths_of(
    table: TableModel, given: StageInput, request: Request, target: Extension
) -> tuple[Sequence[Candidate], Line | None]:
    """Return the paths to search as lines, and the search of all paths if its costs are exact."""
    tokeniser = table.builder.tokeniser
    paths = given.texts(tokeniser, _FEW_PATHS + 1)
    if len(paths) == 1 or (len(paths) <= _FEW_PATHS and not request.from_lattice):
        return paths, None
    lattice = given.lattice(tokeniser, protect=True)
    refunds = _refunds(table, lattice, request) if request.from_lattice else {}
    paths = [
        Candidate(cost + sum(refunds.get(s, 0) for s in protected_symbols(text, tokeniser)), text)
        for cost, text in paths
    ]
    if len(paths) <= _FEW_PATHS:
        return paths, None
    opening = tokeniser.opening(tokeniser.read("".join(paths[0].text)))
    sentence = Sentence((), capital=opening in table.contents.capitalise_after)
    try:
        compact = lattice.charging(refunds).compact()
        found = _search(table.without_network, compact, sentence, request, target)
    except NoOutput:  # A stored pair may yet meet the constraint.
        return paths, None
    is_exact = found.is_exact and not (request.terms or table.contents.tail or table.network)
    count, margin = _MOST_LINES, _MARGIN * table.search_model.lm_weight
    if is_exact:
        count = 1
    elif request.search.beam == 0:
        count, margin = MOST_TEXTS, np.inf
    elif table.word_arcs or table.network:  # The search knew nothing of their costs.
        margin = np.inf
    best = {marked_text(symbols, tokeniser): cost for symbols, cost in found.sources(count, margin)}
    best[paths[0].text] = paths[0].cost
    if np.isfinite(silence := lattice.machine.states["final"][0]):  # No search has the empty path.
        best["",] = float(silence)
    lines = [Candidate(cost, text) for text, cost in best.items()]
    return lines, Line([found], found.whole.least_cost + _TIE) if is_exact else None


def _refunds(table: TableModel, lattice: TokenLattice, request: Request) -> Mapping[str, float]:
    """Return minus the unknown-word penalty for each word of the best path that would pay it.

    The penalty is there to make copying a last resort. It says nothing of what was said, and
    would hand the choice to any known word. A word that is on every path has no such rival.
    """
    ((_, symbols),) = lattice.strings(1)
    terms = [*request.terms.matches(symbols, table.builder.tokeniser)] if request.terms else []
    target = Extension(table.contents.vocabularies["target"])
    best = table.builder.sentence(Sentence(symbols, terms=terms), target)
    copied = best.origins()[best.source.arcs["label"] == UNKNOWN]
    is_whole = np.bincount(best.tokens) == 1  # Only with a guesser do the parts of a word pay.
    words = {symbols[at] for at in best.tokens[copied] if is_whole[at] or table.builder.guesser}
    penalty = table.contents.weights[UNKNOWN_WORDS]
    return {word: -penalty for word in words if lattice.has_path_without(word)}


def _search(
    table: TableModel,
    lattice: TokenLattice,
    sentence: Sentence,
    request: Request,
    target: Extension,
) -> "LatticeSearch":
    whole = WholeLattice.of(lattice, table.builder, request.terms, target)
    search_model = table.search_model_with(request.search.reorder)
    search_model = search_model._replace(reordering=search_model.reordering.over(whole.distances))
    nodes, words = len(whole.input.tokens), whole.input.tokens[-1] + 1
    # Pairwise orders are defined on a string alone.
    known = ClassifierScores(order_costs=np.zeros((nodes, 2 * REACH + 2), np.float32))
    options = collect_options(search_model, whole.input.weighted(table.arc_factors), known)
    if beam := beam_of(table, request):
        beam = max(min(beam, _LEAST_BEAM), int(_WIDENING * beam * words // nodes))
    request = replace(request, search=replace(request.search, beam=beam))
    decoded = search_options(
        table, search_model, whole.input, options, request, target, sentence.capital
    )
    return LatticeSearch(table, sentence, whole.input, decoded, target, whole)


@dataclass(frozen=True)
class LatticeSearch(TableSearch):
    """The search of a whole lattice. Its `sentence` has no symbols."""

    whole: WholeLattice

    @property
    def is_exact(self) -> bool:
        """Whether each path costs here what it would as a line."""
        table, model, arcs = self.model, self.decoded.model, self.input.source.arcs
        if len(model.classifier_columns) or table.word_arcs or table.contents.decoding.repairs:
            return False
        if not model.reordering.limit:
            return not self.whole.has_parts
        # Markup and runs of copied words limit the reordering of raw text.
        is_prose = ((arcs["label"] > UNKNOWN) & (arcs["placeholder"] == 0)).all()
        is_free = is_prose or not (table.builder.tokeniser.is_raw_text or self.whole.has_parts)
        return bool(self.whole.is_level and is_free and not len(model.preordering.states))

    def sources(self, count: int, margin: float) -> Iterator[tuple[list[str], float]]:
        """Yield the symbols and the cost of up to `count` paths, in the order of their best
        translations. None of those costs over `margin` more than the first.
        """
        options, edges = self.decoded.options, self._edges
        # Translations are told apart by the edges in which they differ from the best one.
        is_new = ~np.isin(edges.values, edges.take(self.decoded.paths(1).values).values)
        labels = edges._replace(values=edges.values + 1).filtered(is_new)
        paths = self.decoded.lattice.paths(options.writing(np.arange(edges.size), labels), count)
        costs = self._scored(paths)[1]
        for row in paths.take(costs <= costs[0] + margin).substitute(edges).rows():
            read = [self.whole.edges[edge] for edge in sorted(row)]
            yield [s for edge in read for s in edge.symbols], sum(edge.cost for edge in read)

    @cached_property
    def _arcs(self) -> Ragged:
        """The arcs that each option reads."""
        options = self.decoded.options
        return options.arc_rows(np.arange(len(options.records)))

    @cached_property
    def _edges(self) -> Ragged:
        """The edges that each option begins."""
        edges = self.whole.begins[self._arcs.values].astype(np.int32)
        return self._arcs._replace(values=edges).filtered(edges != NO_EDGE)

    def _input_costs(self, taken: Array) -> Array:
        weights = self.input.source.arcs["weight"][self._arcs.values]
        return np.bincount(self._arcs.row_numbers(), weights)[taken]

    def _steps(self, path: Sequence[int]) -> list[Step]:
        """A token's place depends on the path that it is on."""
        starts = self.decoded.options.records["start"]
        in_order = sorted(path, key=starts.__getitem__)
        lengths = (len(self.source_symbols(option)) for option in in_order)
        places = dict(zip(in_order, pairwise(accumulate(lengths, initial=0)), strict=True))
        steps = zip(super()._steps(path), path, strict=True)
        return [s._replace(segment=replace(s.segment, source=places[n])) for s, n in steps]

"""The search of a sentence before anything is typed, for each kind of model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from fst_smt.errors import NoOutput
from fst_smt.model.base import Model
from fst_smt.model.cascade import Cascade
from fst_smt.model.interactive.choices import Choices, unit_of
from fst_smt.model.interactive.graphs import Graph
from fst_smt.model.interactive.guessing import Speller
from fst_smt.model.interactive.memory import Memory
from fst_smt.model.interactive.resuming import Resumer
from fst_smt.model.request import Request
from fst_smt.model.rewriter import Rewriter
from fst_smt.model.translator import Translator
from fst_smt.text.tokenisers import Tokeniser

_EDIT = 12.0  # nats, for a typed word that does not fit the graph


class Tools(NamedTuple):
    """What the sentences of one session share. `tokeniser` cuts what she types."""

    model: Model
    request: Request
    tokeniser: Tokeniser
    speller: Speller
    memory: Memory


@dataclass(frozen=True)
class First:
    """The search before anything is typed. Only a model that ends in a table can `resume`."""

    text: str
    graph: Graph
    resumer: Resumer | None = None

    @cached_property
    def forgiving(self) -> Graph:
        return self.graph.forgiving(_EDIT)


def first_search(tools: Tools, source: str) -> First:
    model, request, tokeniser = tools.model, tools.request, tools.tokeniser
    try:
        if isinstance(model, Translator):
            return _search_table(model, request, tokeniser.read(source))
        analysis = model.analyse(source, request)
    except NoOutput:
        return First("", Graph.of_text([], tokeniser))
    *earlier, last = model.stages if isinstance(model, Cascade) else [model]
    if isinstance(last, Translator) and last.kind != "lm" and earlier:
        # The last stage goes on from the best of what the earlier ones give it.
        requests = [request, Request(request.search)]
        if all(isinstance(stage, Rewriter) for stage in earlier):  # the terms are the last one's
            requests.reverse()
        given = Cascade(*earlier).analyse(source, requests[0]).passage()
        ((_, symbols),) = given.lattice(tokeniser, protect=True).strings(1)
        return replace(_search_table(last, requests[1], symbols), text=analysis.text())
    lattice = analysis.passage().lattice(tokeniser)
    return First(analysis.text(), Graph.of_lattice(lattice, tokeniser))


def _search_table(model: Translator, request: Request, symbols: Sequence[str]) -> First:
    searched = model.search(symbols, request, model.builder())
    pieces, tokeniser, unit = [*searched.pieces], model.tokeniser, unit_of(model)
    graphs = [Graph.of_piece(piece, searched.target, tokeniser, unit) for piece in pieces]
    first = First(replace(searched, pieces=pieces).text(), Graph.joined(graphs, tokeniser))
    if not pieces:
        return first
    options = [(piece.offset, piece.spelt, piece.decoded.options) for piece in pieces]
    resumer = Resumer(
        model,
        request,
        symbols,
        [piece.offset for piece in pieces],
        graphs,
        [piece.capital for piece in pieces],
        Choices.of_table(model, searched.target, options),
        request.offers or (lambda symbols: ()),
    )
    return replace(first, resumer=resumer)

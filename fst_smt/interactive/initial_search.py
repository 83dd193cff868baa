"""The search of a sentence before anything is typed, and the match of each prefix afterwards.

A prefix is first looked up in the word graph of that search. If it is not there at a low cost, a
model with a phrase table runs prefix-constrained decoding. Any other model, or a failure of that
search, falls back on the error-correcting prefix match.
"""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fst_smt.decoder.driver import in_turn
from fst_smt.decoder.request import Request
from fst_smt.decoder.runner import Runner
from fst_smt.decoder.sentence import Sentence
from fst_smt.decoder.table_search import TableSearch
from fst_smt.decoder.translator import Translator
from fst_smt.errors import BudgetError, NoOutput
from fst_smt.interactive.prefix_decoding import LONG_PREFIX, PrefixAlignment, PrefixDecoder
from fst_smt.interactive.sentence_options import SentenceOptions
from fst_smt.interactive.symbol_graph import PrefixMatch, SymbolGraph
from fst_smt.interactive.word_index import WordIndex
from fst_smt.kinds.lm.rescoring import Rescorer
from fst_smt.memory.tail import Tail
from fst_smt.text.tokeniser import Tokeniser
from fst_smt.translation.arcs import PART

Words = tuple[str, ...]

_EDIT_COST = 12.0  # One edit operation of the error-correcting match costs so many nats.
_MARGIN = 7.0  # A prefix that costs more than this over the best path gets a search of its own.
_WORD_MARGIN = 5.0  # So does a suggested word that adds more than this to its prefix's cost.
_MOST_MATCHED = 2000  # The error-correcting match reads at most so many words.
_MOST_CACHED = 6  # A sentence caches so many matches, and so many alignments.


class SessionContext(NamedTuple):
    """What the sentences of one session share. `tokeniser` is that of the target side."""

    model: Runner
    request: Request
    tokeniser: Tokeniser
    word_index: WordIndex
    tail: Tail


class InitialSearch:
    """The best translation and the word graph of a sentence, before anything is typed.

    Only a model that ends in a phrase table has a `decoder` for prefixes that leave the graph.
    """

    def __init__(self, text: str, graph: SymbolGraph, decoder: PrefixDecoder | None = None) -> None:
        self.text, self.graph, self.decoder = text, graph, decoder
        self.match = lru_cache(_MOST_CACHED)(self._match)
        self.alignment = lru_cache(_MOST_CACHED)(self._alignment)
        self._error_correcting = SymbolGraph(
            graph.words, graph.symbols, graph.tokeniser, _EDIT_COST
        )

    def match_suggested(self, words: Words) -> PrefixMatch:
        """Match a prefix whose last word is only suggested, in the same graph if it fits there."""
        before = self.match(words[:-1])
        after = before.after(self.graph.tokeniser.key(words[-1]))
        return after if after.loss < before.loss + _WORD_MARGIN else self.match(words)

    def _alignment(self, words: Words) -> PrefixAlignment:
        """Return the alignment of a prefix with the source. There must be a `decoder`."""
        assert self.decoder
        return self.decoder.align(words)

    def _match(self, words: Words) -> PrefixMatch:
        """Return the match of a prefix in this graph or, if it has left that, in a new one."""
        keys = (*self.graph.tokeniser.keys(words),)
        if self.decoder:
            if len(words) <= LONG_PREFIX and (match := self.graph.match(keys)).loss <= _MARGIN:
                return match
            with suppress(NoOutput, BudgetError):
                return self.decoder.decode(words, self.alignment(words))
        return self._error_correcting.match(keys[:_MOST_MATCHED])


def initial_search(context: SessionContext, source: str) -> InitialSearch:
    """Translate a sentence with no prefix. If there is no translation, the graph is empty."""
    tokeniser = context.tokeniser
    try:
        *_, (last, request, result) = in_turn(
            context.model, source, replace(context.request, stored="never")
        )
        text, searches = result.text(), [*result.best_line().searches]
    except NoOutput:
        return InitialSearch("", SymbolGraph.of_text([], tokeniser))
    if not isinstance(last, Translator) or isinstance(last, Rescorer):
        lattice = result.stage_input().lattice(tokeniser)
        return InitialSearch(text, SymbolGraph.of_lattice(lattice, tokeniser))
    found = [s for s in searches if isinstance(s, TableSearch) and s.sentence.symbols]
    graphs = [SymbolGraph.of_search(search, tokeniser, last.table.nat_cost) for search in found]
    if not found:
        return InitialSearch(text, SymbolGraph.of_text(tokeniser.tokenise(text), tokeniser))
    sentences = [*map(_in_parts, found)]
    by_sentence = [(search.input, search.decoded.options) for search in found]
    options = SentenceOptions.of_table(last, result.target, by_sentence, by_part=True)
    decoder = PrefixDecoder(last, request, sentences, graphs, options)
    return InitialSearch(text, SymbolGraph.joined(graphs, tokeniser), decoder)


def _in_parts(search: TableSearch) -> Sentence:
    """Return a sentence with its compounds split, so that a prefix can cover half of one."""
    sentence, tokens = search.sentence, search.input.tokens
    first = np.searchsorted(tokens, np.arange(len(sentence.symbols) + 1)).tolist()
    symbols = [sentence.symbols[token] for token in tokens.tolist()]
    for arc in filter(None, search.input.supplied):
        token = tokens[arc.start]
        if arc.origin == PART and first[token + 1] - first[token] > 1:
            symbols[arc.start] = arc.words[0]
    return sentence._replace(
        symbols=symbols,
        arcs=[arc._replace(start=first[arc.start], end=first[arc.end]) for arc in sentence.arcs],
        shouted=[sentence.shouted[token] for token in tokens] if sentence.shouted else (),
    )

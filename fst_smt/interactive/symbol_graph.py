"""The word graph of any model's search, with its words as symbols, and prefix matches in it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.decoder.stage_input import TokenLattice
from fst_smt.decoder.table_search import TableSearch
from fst_smt.decoder.writing import Writer
from fst_smt.fst.machine import Machine
from fst_smt.fst.openfst import from_pynini, to_pynini
from fst_smt.interactive.word_graph import NO_WORD, WordGraph
from fst_smt.text.tokeniser import Tokeniser

_MOST_COLUMNS = 8  # A graph caches the matches of so many prefixes.


class SymbolGraph:
    """A word graph whose word k is `symbols[k]`.

    `edit` is the cost of one edit operation in a prefix match. If it is infinite, a prefix must
    match exactly.
    """

    def __init__(
        self, words: WordGraph, symbols: list[str], tokeniser: Tokeniser, edit: float = np.inf
    ) -> None:
        self.words, self.symbols, self.tokeniser, self.edit = words, symbols, tokeniser, edit
        self._columns: dict[tuple[str, ...], Array] = {}

    @classmethod
    def of_text(cls, symbols: Sequence[str], tokeniser: Tokeniser) -> "SymbolGraph":
        """Build the graph that has only this one path."""
        return cls(WordGraph.chain(range(len(symbols))), [*symbols], tokeniser)

    @classmethod
    def of_lattice(cls, lattice: TokenLattice, tokeniser: Tokeniser) -> "SymbolGraph":
        """Build the graph of a model's output lattice."""
        count = len(lattice.symbols) - 1
        words = Ragged(np.arange(count, dtype=np.int32), np.append(0, np.arange(count + 1)))
        return cls(WordGraph.of_phrases(lattice.machine, words), [*lattice.symbols[1:]], tokeniser)

    @classmethod
    def of_search(cls, search: TableSearch, tokeniser: Tokeniser, unit: float) -> "SymbolGraph":
        """Build the graph of one sentence's search, with its costs divided by `unit`."""
        rows = search.decoded.options.word_rows()
        machine = _sorted(search.decoded.lattice.machine())
        words = WordGraph.of_phrases(machine, Ragged(rows.values, np.append(0, rows.offsets)))
        arcs = words.arcs
        arcs["cost"] /= unit
        is_used = np.bincount(arcs["word"] - NO_WORD, minlength=1) > 0
        is_used[0] = True
        arcs["word"] = (np.cumsum(is_used) - 1 + NO_WORD)[arcs["word"] - NO_WORD]
        symbols = search.target.decode(np.flatnonzero(is_used[1:]).tolist())
        if search.sentence.capital:
            first_words, opens = Writer(tokeniser).as_first_words(symbols)
            early = words.first_word_arcs(opens)
            firsts, numbers = np.unique(arcs["word"][early], return_inverse=True)
            arcs["word"][early] = len(symbols) + numbers
            symbols += map(first_words.__getitem__, firsts.tolist())
        return cls(words._replace(to_final=words.to_final / unit), symbols, tokeniser)

    @classmethod
    def joined(cls, graphs: Sequence["SymbolGraph"], tokeniser: Tokeniser) -> "SymbolGraph":
        """Concatenate graphs."""
        if len(graphs) == 1:
            return graphs[0]
        numbers: dict[str, int] = {}
        parts = []
        for graph in graphs:
            own = [numbers.setdefault(symbol, len(numbers)) for symbol in graph.symbols]
            arcs = graph.words.arcs.copy()
            arcs["word"] = np.array([*own, NO_WORD])[arcs["word"]]
            parts.append(graph.words._replace(arcs=arcs))
        return cls(WordGraph.joined(parts), [*numbers], tokeniser)

    @cached_property
    def keys(self) -> list[str]:
        return self.tokeniser.keys(self.symbols)

    @cached_property
    def best(self) -> list[str]:
        """Return the words of the best path."""
        return self.suffix(self.words.best[0])

    def suffix(self, arc: int) -> list[str]:
        """Return the words of an arc and of the best path after it."""
        return [self.symbols[word] for word in self.words.suffix(int(arc))]

    def match(self, keys: tuple[str, ...]) -> "PrefixMatch":
        """Match a prefix, going on from the longest shorter prefix whose match is cached."""
        known = next((n for n in range(len(keys), 0, -1) if keys[:n] in self._columns), 0)
        column = self._columns[keys[:known]] if known else self.words.start(self.edit)
        match = PrefixMatch(self, column)
        for key in keys[known:]:
            if np.isfinite(match.column).any():
                match = match.after(key)
        if len(self._columns) >= _MOST_COLUMNS:
            del self._columns[next(iter(self._columns))]
        self._columns[keys] = match.column
        return match

    @cached_property
    def key_array(self) -> Array:
        return np.array(self.keys, object)


class PrefixMatch(NamedTuple):
    """The match of a prefix in a graph. `column` has the least cost of reaching each state."""

    graph: SymbolGraph
    column: Array

    @property
    def loss(self) -> float:
        """Return the cost of the best path with this prefix, over that of the graph's best path."""
        to_final = self.graph.words.to_final
        return float((self.column + to_final).min() - to_final[0])

    def after(self, key: str) -> "PrefixMatch":
        """Return the match of the prefix extended by one word."""
        graph, fits = self.graph, self.graph.key_array == key
        return PrefixMatch(graph, graph.words.advance(self.column, fits, graph.edit))

    def next_words(self) -> tuple[Array, Array]:
        """Return each symbol's probability as the next word, and each symbol's best arc.

        The probabilities have one more entry, for the end of the sentence.
        """
        weights, arcs = self.graph.words.next_words(self.column, len(self.graph.symbols))
        return weights / (weights.sum() or 1.0), arcs


def _sorted(acceptor: Machine) -> Machine:
    """Return an acyclic acceptor with its states in topological order."""
    if (acceptor.arcs["next"] > acceptor.origins()).all():
        return acceptor
    return from_pynini(to_pynini(acceptor).connect().topsort())

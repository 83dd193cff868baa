"""Models that translate by a table and language models."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fst_smt.arrays import Array
from fst_smt.decoder.input_lattice import InputLattice
from fst_smt.decoder.learnt import learnt_arcs
from fst_smt.decoder.plurals import inflected
from fst_smt.decoder.request import Request
from fst_smt.decoder.result import Line, Result
from fst_smt.decoder.runner import Runner
from fst_smt.decoder.search.translation_options import TranslationOptions, collect_options
from fst_smt.decoder.sentence import Sentence
from fst_smt.decoder.settings import WEIGHT_RULES, Search
from fst_smt.decoder.table_model import TableModel
from fst_smt.decoder.table_search import TableSearch, pruning_of, search_options
from fst_smt.decoder.transitions import TRANSITIONS
from fst_smt.errors import BudgetError
from fst_smt.fst.machine import Machine
from fst_smt.reordering.permutations import permutation_acceptor
from fst_smt.store.contents import Contents
from fst_smt.store.roles import DISTORTION, GUESS_FEATURES
from fst_smt.text.vocabulary import Extension
from fst_smt.translation.arcs import Arc
from fst_smt.translation.table import UNKNOWN_WORDS

if TYPE_CHECKING:
    from fst_smt.decoder.formula import Formula
    from fst_smt.decoder.stage_input import Candidate, StageInput


class Translator(Runner):
    """Searches the composition input ∘ permutations ∘ table ∘ language models."""

    exports_to_moses = takes_arcs = True

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        self.table = TableModel(contents)
        self.features, self.memory = self.table.features, self.table.builder.memory
        self._by_rule: dict[str, Translator] = {}

    def prepare(self, request: Request) -> None:
        """A table model can follow any request."""

    def learnt(self, symbols: Sequence[str]) -> list[Arc]:
        tail = self.memory and self.memory.tail
        return learnt_arcs(self.table, tail, symbols) if tail else []

    def search(self, sentence: Sentence, request: Request, target: Extension) -> TableSearch:
        table, lattice = self.table, self.table.input_lattice(sentence, target)
        search_model = table.search_model_with(request.search.reorder)
        source, pruning = lattice.weighted(table.arc_factors), pruning_of(table, sentence, request)
        options = collect_options(search_model, source, pruning=pruning)
        if request.plural and sentence.repairs and self.memory:
            inflect = self.memory.inflector().for_sentence(sentence.symbols, request.plural)
            options = inflected(options, lattice, inflect, target)
        if any(sentence.shouted):
            options = self._in_capitals(options, sentence, lattice, target)
        decoded = search_options(
            table, search_model, lattice, options, request, target, sentence.capital
        )
        return TableSearch(table, sentence, lattice, decoded, target)

    def _in_capitals(
        self,
        options: TranslationOptions,
        sentence: Sentence,
        lattice: InputLattice,
        target: Extension,
    ) -> TranslationOptions:
        """Let each option write capitals if all the words that it reads are in capitals."""
        starts, ends = lattice.token_spans(options)
        is_word = np.array([symbol.isalpha() for symbol in sentence.symbols])
        words, shouted = (np.append(0, np.cumsum(n)) for n in (is_word, is_word & sentence.shouted))
        count = words[ends] - words[starts]
        chosen = np.flatnonzero((count > 0) & (count == shouted[ends] - shouted[starts]))
        rows = options.word_rows().take(chosen)
        used, inverse = np.unique(rows.values, return_inverse=True)
        capitals = target.encode(self.tokeniser.in_capitals(target.decode(used.tolist())))
        return options.writing(chosen, rows._replace(values=capitals[inverse]))

    def paths_of(
        self, given: "StageInput", request: Request, target: Extension
    ) -> "tuple[Sequence[Candidate], Line | None]":
        from fst_smt.decoder.lattice_search import paths_of

        return paths_of(self.table, given, request, target)

    def formula(self, result: Result, request: Request) -> "Formula":
        from fst_smt.decoder.table_formula import table_formula

        return table_formula(self.table, self.fsts, result, request.search)

    def weighted_by(self, rule: str) -> Runner:
        if rule not in self._by_rule:
            inverse, direct, lm = WEIGHT_RULES[rule]
            wanted = {"phrase_inverse": inverse, "phrase_direct": direct}
            weights = self.contents.weights
            if lacking := [name for name in wanted if wanted[name] and name not in weights]:
                raise self.cannot(f"follow the rule {rule}, since it has no feature {lacking[0]}")
            # What is no factor of the rule is left out, but for what keeps the search sane.
            wanted |= {"lm": lm, UNKNOWN_WORDS: weights[UNKNOWN_WORDS], DISTORTION: 1.0}
            wanted[TRANSITIONS] = inverse
            wanted |= {name: weights.get(name, 0.0) for name in GUESS_FEATURES}
            contents = self.contents.with_weights({n: wanted.get(n, 0.0) for n in weights})
            self._by_rule[rule] = type(self)(contents.with_decoding(repairs=False))
        return self._by_rule[rule]

    def permutation_lattice(self, text: str, settings: Search) -> tuple[Machine, Array]:
        vocabulary = self.contents.vocabularies["source"]
        model = self.table.search_model_with(settings.reorder)
        labels = self.tokeniser.encode(self.tokeniser.read(text), vocabulary)
        limit = model.reordering._replace(oriented=False, hierarchical=False)
        try:
            return permutation_acceptor(limit, labels, model.distortion_weight, settings.max_states)
        except BudgetError as error:
            raise BudgetError(f"{error}. Give a tighter --reorder, or a shorter line.") from None

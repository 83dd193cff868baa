"""A table, language models and reordering models, laid out as the search reads them."""

from collections.abc import Container
from copy import copy
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.decoder.input_lattice import ARC_FEATURES, InputLattice, SourceBuilder
from fst_smt.decoder.network_costs import NetworkCosts
from fst_smt.decoder.output_features import OutputFeatures
from fst_smt.decoder.search.constraint_automaton import UNCONSTRAINED, ConstraintAutomaton
from fst_smt.decoder.search.decoder import Decoded
from fst_smt.decoder.search.features import path_features, table_features
from fst_smt.decoder.search.search_model import LmValues, SearchModel, lm_values, prepare_search
from fst_smt.decoder.search.source import SourceLattice
from fst_smt.decoder.search.translation_options import TranslationOptions, collect_options
from fst_smt.decoder.sentence import Sentence
from fst_smt.decoder.settings import Search
from fst_smt.decoder.transitions import Transitions
from fst_smt.decoder.word_arcs import WordArcs
from fst_smt.decoder.word_reading import WordReader, reads_letters
from fst_smt.fst.lookup import NO_ARC
from fst_smt.guessing.guesser import Guesser
from fst_smt.memory.memory import Memory
from fst_smt.reordering.coverage import ReorderingLimit
from fst_smt.reordering.spec import Reordering
from fst_smt.store.contents import Contents
from fst_smt.store.roles import CONTEXT, LETTER_LM, LISTED, with_role
from fst_smt.text.vocabulary import Extension
from fst_smt.translation.splitting import Splitter
from fst_smt.translation.words.lexicon import Lexicon
from fst_smt.translation.words.readings import Reader


class Scorer(NamedTuple):
    """All that scoring an input needs of a model, in a form that can be sent to another process.

    `factors` are the features' weights, and `arc_columns` marks the places of ARC_FEATURES.
    """

    search_model: SearchModel
    table_values: Array
    lm_values: LmValues
    factors: Array
    arc_columns: Array
    transitions: Transitions
    outputs: OutputFeatures
    network: NetworkCosts | None

    def features(self, lattice: InputLattice, options: TranslationOptions, paths: Ragged) -> Array:
        """Return the unweighted features, with a row for each path. Those of `outputs` are 0."""
        of_table = table_features(self.table_values, options, paths)
        of_others = path_features(self.search_model, self.lm_values, options, paths)
        later = np.zeros((paths.size, len(self.factors) - of_table.shape[1] - of_others.shape[1]))
        values = np.concatenate([of_table, of_others, later], axis=1)
        values = self.transitions.filled(values, options, paths)
        if lattice.features is not None:
            values += lattice.features_along(options, paths) @ self.arc_columns
        if self.network:
            values[:, self.network.columns] = self.network.features(lattice, options, paths)
        return values


class TableModel:
    """`features` names the columns of feature values, and `factors` holds their weights."""

    def __init__(self, contents: Contents) -> None:
        self.contents, self.features = contents, contents.features
        self.factors = np.array([contents.weights[name] for name in self.features])
        self.transitions = Transitions.of(self.features, self.factors)
        self.search_model, self.outputs = prepare_search(contents), OutputFeatures.of(contents)
        self.network = NetworkCosts.of(contents)
        self.reader = WordReader(contents) if reads_letters(contents) else None
        has_arcs = {CONTEXT, LISTED} & {*contents.parts}
        self.word_arcs = WordArcs(contents, self.reader) if self.reader and has_arcs else None
        self._arc_columns = np.equal.outer(ARC_FEATURES, self.features).astype(float)
        self.arc_factors = self._arc_columns @ self.factors
        parts, vocabularies = contents.parts, contents.vocabularies
        lexicon, splitter = (
            Lexicon(parts, vocabularies, contents.pairs),
            Splitter.of(parts, vocabularies),
        )
        reader = Reader(splitter, lexicon) if splitter else None
        self.builder = SourceBuilder(
            contents.tokeniser,
            vocabularies["source"],
            lru_cache(1 << 16)(partial(_find_best_pair, self.search_model)),
            lexicon,
            reader,
            Guesser(parts, vocabularies) if with_role(parts, LETTER_LM) else None,
            Memory(contents, reader) if contents.pairs else None,
        )
        # This cost stands for one nat, since a model's weights may have any scale.
        lms = (contents.weights[part.features[0]] for part in with_role(parts, "lm"))
        self.nat_cost = sum(max(weight, 0.0) for weight in lms) or 1.0

    @cached_property
    def scorer(self) -> Scorer:
        (table,) = with_role(self.contents.parts, "table")
        values = table.tables["features"], lm_values(self.contents)
        return Scorer(
            self.search_model,
            *values,
            self.factors,
            self._arc_columns,
            self.transitions,
            self.outputs,
            self.network,
        )

    @cached_property
    def lags(self) -> Array:
        """What option pruning has noted of the table's pairs. Untouched pages take no memory."""
        return np.zeros(len(self.search_model.table.arcs), np.uint8)

    @cached_property
    def without_network(self) -> "TableModel":
        """The model for an input lattice, whose words have no one window around them."""
        if not self.network:
            return self
        plain = copy(self)
        plain.network, plain.scorer = None, self.scorer._replace(network=None)
        return plain

    def input_lattice(
        self, sentence: Sentence, target: Extension, excluded: Container[int] = ()
    ) -> InputLattice:
        read = self.reader.as_searched(sentence) if self.reader else sentence
        lattice = self.builder.sentence(read, target, excluded)
        return self.word_arcs.added(lattice, sentence, target) if self.word_arcs else lattice

    def options(self, lattice: InputLattice) -> TranslationOptions:
        """Return the translation options of every span of an input, with no search."""
        options = collect_options(self.search_model, lattice.weighted(self.arc_factors))
        if self.network:
            options, _ = self.network.weighed(self.search_model, lattice, options)
        return options

    def search_model_with(self, reorder: str | None) -> SearchModel:
        """Return the search's view of the model under another reordering limit, if one is given."""
        if reorder is None:
            return self.search_model
        own, asked = self.search_model.reordering, Reordering.parse(reorder)
        limit = ReorderingLimit.of(asked, own.oriented, own.hierarchical, own.early)
        return self.search_model._replace(reordering=limit)


def decode_options(
    table: TableModel | Scorer,
    model: SearchModel,
    lattice: InputLattice,
    options: TranslationOptions,
    search: Search,
    target: Extension,
    capital: bool,
    constraint: ConstraintAutomaton = UNCONSTRAINED,
) -> Decoded:
    """Search an input's options with all of a model's features, for translating and for tuning."""
    if table.network:
        options, words = table.network.weighed(model, lattice, options)
    decoded = table.outputs.decode(model, options, search, target, capital, constraint)
    if table.network:
        decoded = table.network.composed(decoded, words, search)
    return table.transitions.composed(decoded, search)


def _find_best_pair(search_model: SearchModel, labels: tuple[int, ...]) -> int:
    found = collect_options(search_model, SourceLattice.plain(np.array(labels, np.int32)))
    whole = found.spans[(found.spans["start"] == 0) & (found.spans["end"] == len(labels))]
    best = found.records[found.ranked[whole["first"]]]
    return int(best["row"][0]) if len(best) and not best["copied"][0] else NO_ARC

"""A table model's search of one sentence, and its paths as words, features and segments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate
from typing import TYPE_CHECKING, Self

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.decoder.input_lattice import InputLattice
from fst_smt.decoder.request import Request
from fst_smt.decoder.result import INPUT
from fst_smt.decoder.results import Segment
from fst_smt.decoder.search.constraint_automaton import UNCONSTRAINED, ConstraintAutomaton
from fst_smt.decoder.search.decoder import Decoded
from fst_smt.decoder.search.features import path_words, shares_in_spans
from fst_smt.decoder.search.option_pruning import NO_PRUNING, Pruning
from fst_smt.decoder.search.search_model import SearchModel
from fst_smt.decoder.search.translation_options import TranslationOptions
from fst_smt.decoder.sentence import Hypothesis, Searched, Sentence, Step
from fst_smt.decoder.table_model import TableModel, decode_options
from fst_smt.reordering.spec import Reordering
from fst_smt.text.vocabulary import Extension
from fst_smt.translation.arcs import GUESS, LEARNT

if TYPE_CHECKING:
    import pynini

    from fst_smt.fst.drawing import Picture

_SHORT = 3  # The n-best list of so few tokens needs all their translations.


def search_options(
    table: TableModel,
    model: SearchModel,
    lattice: InputLattice,
    options: TranslationOptions,
    request: Request,
    target: Extension,
    capital: bool,
) -> Decoded:
    """Search the options of a sentence or of a lattice, under the request's constraint."""
    tokeniser, automaton = table.builder.tokeniser, UNCONSTRAINED
    if request.constraint:
        from fst_smt.decoder.constraints import acceptor_of

        written = options.labels[: options.records["words_end"].max()]
        used, inverse = np.unique(written, return_inverse=True)
        # Labels past the target words are bilingual symbols, which no constraint reads.
        is_word = used < len(target.base) + len(target.added)
        words = target.decode(np.where(is_word, used, 0).tolist())
        allowed, labels = acceptor_of(request.constraint, words, tokeniser, capital)
        automaton = ConstraintAutomaton.of(allowed, options, labels[inverse])
    search = replace(request.search, beam=beam_of(table, request))
    return decode_options(table, model, lattice, options, search, target, capital, automaton)


def pruning_of(table: TableModel, sentence: Sentence, request: Request) -> Pruning:
    """Return how to prune a sentence's options. All are kept if their estimates could mislead."""
    model = table.search_model
    later = request.constraint, table.outputs.features, table.network, table.transitions.weight
    # A joint n-gram alone says little out of context.
    has_word_lm = model.lm_weight and not model.reads_symbols.all()
    beam = beam_of(table, request)
    is_pruned = request.prunes_options and request.search.search != "exact" and beam
    if any(later) or not (has_word_lm and is_pruned) or len(sentence.symbols) <= _SHORT:
        return NO_PRUNING
    return Pruning.of(table.lags, model.lm_weight, beam)


def beam_of(table: TableModel, request: Request) -> int:
    """Return the beam that is asked for, or else the model's for the reordering limit."""
    decoding, search = table.contents.decoding, request.search
    beam = decoding.beam
    if request.constraint or table.outputs.features:  # These may want what the estimates do not.
        beam = max(beam, decoding.whole_beam or 0)
    elif search.reorder and (limit := Reordering.parse(search.reorder)).limit:
        beam = max(beam, decoding.under(limit).beam)
    return search.width(beam)


@dataclass(frozen=True)
class TableSearch(Searched):
    model: TableModel
    sentence: Sentence
    input: InputLattice
    decoded: Decoded
    target: Extension

    def best(self) -> list[str]:
        words = path_words(self.decoded.options, self.decoded.paths(1))
        return self.target.decode(words.values.tolist())

    def hypotheses(self, count: int) -> list[Hypothesis]:
        model, options, paths = self.model, self.decoded.options, self.decoded.paths(count)
        features, costs = self._scored(paths)
        names = model.features if self.sentence.symbols else [*model.features, INPUT]
        if any(arc.origin == LEARNT for arc in self.sentence.arcs):
            names = [*names, LEARNT]
        return [
            Hypothesis(
                cost,
                dict(zip(names, values, strict=False)),
                self.target.decode(words),
                (partial(self._steps, path),),
            )
            for cost, values, words, path in zip(
                costs.tolist(),
                features.tolist(),
                path_words(options, paths).rows(),
                paths.rows(),
                strict=True,
            )
        ]

    def words(self, summed: bool) -> "pynini.Fst":
        from fst_smt.decoder.search.exact import options_to_words
        from fst_smt.fst.openfst import output_side, to_pynini

        lattice = to_pynini(self.decoded.lattice.machine()).connect()
        return output_side(lattice @ options_to_words(self.decoded.options), summed).topsort()

    def picture(self, line: Sequence[Self], most: int) -> "Picture":
        """Draw the best paths with distinct outputs. The others mostly repeat their words."""
        from fst_smt.fst.drawing import EPSILON
        from fst_smt.fst.openfst import concatenated, from_pynini, to_pynini
        from fst_smt.fst.selection import picture_of_strings

        sizes = [len(search.decoded.options.records) for search in line]
        options = [
            (s, option) for s, size in zip(line, sizes, strict=True) for option in range(size)
        ]
        lists, lattices = [], []
        for search, before in zip(line, accumulate(sizes, initial=0), strict=False):
            paths = search.decoded.paths(most)
            lists.append([*Ragged(paths.values + before + 1, paths.offsets).rows()])
            shifted = search.decoded.lattice.machine().shifted(before)
            lattices.append(to_pynini(shifted).connect().rmepsilon())
        strings = (
            [label for paths in lists for label in paths[min(rank, len(paths) - 1)]]
            for rank in range(most)
        )
        machine = from_pynini(concatenated(lattices))

        def phrases(arc: int) -> str:
            search, option = options[machine.arcs["input"][arc] - 1]
            segment = search._step(option).segment
            return f"{segment.source_text} :\n{segment.target or EPSILON}"

        return picture_of_strings(machine, strings, most, phrases)

    def source_symbols(self, option: int) -> list[str]:
        arcs = self.decoded.options.source_arcs(option)
        return [symbol for arc in arcs for symbol in self.input.symbols[arc]]

    def _scored(self, paths: Ragged) -> tuple[Array, Array]:
        """Return each path's features, with the input's cost as the last, and its whole cost."""
        scorer = self.model.scorer._replace(search_model=self.decoded.model)
        features = scorer.features(self.input, self.decoded.options, paths)
        scorer.outputs.fill(
            features, self.decoded.options, paths, self.target, self.sentence.capital
        )
        inputs = np.add.reduceat(self._input_costs(paths.values), paths.offsets[:-1], dtype=float)
        # Arcs round their weights, so that near ties can come out of order.
        costs = np.maximum.accumulate((features * scorer.factors).sum(axis=1) + inputs)
        return np.concatenate([features, inputs[:, None]], axis=1), costs

    def _input_costs(self, taken: Array) -> Array:
        options = self.decoded.options
        phrases = options.source_phrases[options.records["phrase"][taken]]
        if self.input.features is None:
            return phrases["cost"]
        # Beside the features, only a learnt phrase has a cost, and that is one arc.
        return self.input.source.arcs["weight"][phrases["arc"]]

    def _steps(self, path: Sequence[int]) -> list[Step]:
        known = self._known_steps
        for option in {*path} - known.keys():
            known[option] = self._step(option)
        return [known[option] for option in path]

    @cached_property
    def _known_steps(self) -> dict[int, Step]:
        return {}

    def _step(self, option: int) -> Step:
        options, lattice, join = self.decoded.options, self.input, self.model.builder.tokeniser.join
        start, end, row, copied, *_ = options.records.item(option)
        arcs, offset = options.source_arcs(option), self.sentence.offset
        read = join([symbol.lstrip() for arc in arcs for symbol in lattice.symbols[arc]])
        written = join(self.target.decode(options.words(option).tolist()))
        supplied = lattice.supplied[arcs[-1]]
        is_copied = copied and row != lattice.source.arcs["scored_as"][arcs[-1]]
        is_unknown = is_copied or (supplied and supplied.origin == GUESS)
        span = offset + lattice.tokens.item(start), offset + lattice.tokens.item(end - 1) + 1
        segment = Segment(span, read, written, bool(is_unknown))
        return Step(segment, self._shares.item(option), supplied)

    @cached_property
    def _shares(self) -> Array:
        """Each option's share among its span's, lowered if its pair was seldom seen."""
        options, model = self.decoded.options, self.model
        shares = shares_in_spans(options.records, options.ranked, options.spans)
        if "rarity" in model.features:
            rows = options.records["row"]
            rarity = model.scorer.table_values[rows, model.features.index("rarity")]
            shares /= 1 + rarity * (rows >= 0)
        return shares

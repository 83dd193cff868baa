"""Translation options: every way to translate every span of one input.

They are the input lattice composed with the table, and are collected before any search begins, as
in Koehn (2004), "Pharaoh: a Beam Search Decoder for Phrase-Based Statistical Machine Translation
Models". Each gets its orientation costs, and an estimate of its whole cost out of context.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged, ranges
from fst_smt.decoder.search.option_pruning import NO_PRUNING, Pruning, drop_hopeless
from fst_smt.decoder.search.phrase_lookup import (
    SOURCE_PHRASE,
    drop_forbidden_swaps,
    drop_lost_parts,
    match_phrases,
    write_targets,
)
from fst_smt.decoder.search.reordering_scores import orientation_scores, pairwise_order_costs
from fst_smt.decoder.search.search_model import READS_OUTPUT, SearchModel
from fst_smt.decoder.search.sorting import sort_together
from fst_smt.decoder.search.source import SourceLattice
from fst_smt.errors import BudgetError
from fst_smt.fst.hashing import mix
from fst_smt.fst.lookup import NO_ARC
from fst_smt.jit import kernel, non_allocating
from fst_smt.lm.batches import Batch, empty_batch, walk_all
from fst_smt.reordering import orientation
from fst_smt.text.vocabulary import UNKNOWN

OPTION = np.dtype(
    [
        ("start", "i4"),  # its source span
        ("end", "i4"),
        ("row", "i4"),  # the pair's arc in the table, and so its row in side tables, or NO_ARC
        ("copied", "i4"),  # whether it writes its source arc's literal
        ("phrase", "i4"),  # its entry in `source_phrases`
        ("cost", "f4"),  # the weight of its arcs in the table and in the input lattice
        ("estimate", "f4"),  # the cost, the language models' out of context, and `least_forward`
        ("least_forward", "f4"),  # the least forward orientation cost that can fall due
        ("recombination_key", "i8"),  # a hash of its forward orientation costs
        ("symbols", "i4"),  # three ranges of `labels`: what the table writes,
        ("symbols_end", "i4"),
        ("lm_words", "i4"),  # the words as language models see them,
        ("lm_words_end", "i4"),
        ("words", "i4"),  # and the words of the output
        ("words_end", "i4"),
    ]
)
# A span's options are `ranked[first:last]`. `best` is the estimate by which the first is ranked.
SPAN = np.dtype([("start", "i4"), ("end", "i4"), ("first", "i4"), ("last", "i4"), ("best", "f4")])

_MOST_OPTIONS = 1 << 22


class TranslationOptions(NamedTuple):
    """The translation options of one input, with all else that a search needs to know of it."""

    records: Array  # an OPTION record for each option, sorted by start
    labels: Array  # the target sides of all options
    lm_labels: Array  # [language model, index of `labels`]: the label, or class, that it reads
    orientation_scores: Array  # [option, orientation feature], unweighted
    orientation_costs: Array  # [option, COST_ENTRIES], or no rows without an orientation model
    ranked: Array  # the numbers of the options, by span and best first
    spans: Array  # the spans that have options, sorted by start and then by end
    first_span: Array  # [position]: the first span that starts there or later, and one more entry
    source_phrases: Array
    walls: Array  # those of the input lattice
    zones: Array
    order_costs: Array  # from `order_cost_table`, or no rows without preordering

    def source_arcs(self, option: int) -> list[int]:
        """Return the arcs of the input lattice that an option reads, in order."""
        arcs, phrase = [], self.records["phrase"].item(option)
        while phrase != NO_ARC:
            arc, phrase, *_ = self.source_phrases.item(phrase)
            arcs.append(arc)
        return arcs[::-1]

    def arc_rows(self, options: Array) -> Ragged:
        """Return the `source_arcs` of one or more options at once, with a row for each."""
        phrases, columns = self.records["phrase"][options], []
        while (phrases != NO_ARC).any():
            found = self.source_phrases[phrases]
            columns.append(np.where(phrases == NO_ARC, NO_ARC, found["arc"]))
            phrases = np.where(phrases == NO_ARC, NO_ARC, found["prefix"])
        arcs = np.column_stack(columns[::-1]).ravel()
        return Ragged(arcs, np.arange(0, len(arcs) + 1, len(columns))).filtered(arcs != NO_ARC)

    def words(self, option: int) -> Array:
        """Return the target labels that an option writes to the output."""
        *_, first, last = self.records.item(option)  # This is much quicker than by name.
        return self.labels[first:last]

    def word_rows(self) -> Ragged:
        """Return the target labels that each option writes."""
        firsts = self.records["words"]
        return Ragged.slices(self.labels, firsts, self.records["words_end"] - firsts)

    def writing(self, options: Array, rows: Ragged) -> "TranslationOptions":
        """Let some options write other words. The language models still read the old ones."""
        size, records = self.lm_labels.shape[1], self.records.copy()
        records["words"][options] = size + rows.offsets[:-1]
        records["words_end"][options] = size + rows.offsets[1:]
        return self._replace(records=records, labels=np.append(self.labels[:size], rows.values))

    def with_readers(
        self, read: Sequence[Ragged], costs: Array, limit: int
    ) -> "TranslationOptions":
        """Add language models that read such labels for `word_rows`, and rank the options anew.

        `costs` are theirs out of context.
        """
        records, (count, size) = self.records, self.lm_labels.shape
        labels = np.zeros((count + len(read), max(size, records["words_end"].max())), np.int32)
        labels[:count, :size] = self.lm_labels
        labels[count:, ranges(records["words"], read[0].lengths)] = [rows.values for rows in read]
        options = self._replace(lm_labels=labels)
        return options.reranked(costs, limit) if costs.any() else options

    def reranked(self, costs: Array, limit: int) -> "TranslationOptions":
        """Return a copy whose estimates are higher by these costs, ranked anew."""
        records = self.records.view(np.uint8).copy().view(OPTION)  # Records are slow to copy.
        records["estimate"] += costs
        ranked, spans = np.empty_like(self.ranked), np.empty_like(self.spans)
        options = self._replace(records=records, ranked=ranked, spans=spans)
        _rank_by_span(options, limit, np.empty(len(records)))
        return options


class ClassifierScores(NamedTuple):
    """The two arrays of an input's options that take longest, and do not depend on the weights."""

    orientation_scores: Array = np.zeros((0, 0), np.float32)
    order_costs: Array = np.zeros((0, 0), np.float32)


NOT_KNOWN = ClassifierScores()


def collect_options(
    model: SearchModel,
    source: SourceLattice,
    known: ClassifierScores = NOT_KNOWN,
    pruning: Pruning = NO_PRUNING,
) -> TranslationOptions:
    """Return the translation options of an input lattice. Too many raise BudgetError.

    `known` may come from an earlier call for this input, under a limit that allowed reordering.
    """
    capacity = 128 * (len(source.arcs) + 1)
    while capacity < 4 * _MOST_OPTIONS:
        options, fits = _collect(model, source, capacity, known, pruning)
        if fits:
            return options
        capacity *= 4
    raise BudgetError(f"the input has over {_MOST_OPTIONS:,} phrase translations. Prune it.")


def with_further_costs(
    model: SearchModel, options: TranslationOptions, costs: Array
) -> TranslationOptions:
    """Return the options with a further cost each, ranked anew."""
    options = options.reranked(costs, model.reordering.limit)
    options.records["cost"] += costs
    return options


@kernel
def _collect(
    model: SearchModel, source: SourceLattice, room: int, known: ClassifierScores, pruning: Pruning
) -> tuple[TranslationOptions, bool]:
    """Return the options, and whether `room` was enough."""
    records, labels = np.empty(room, OPTION), np.zeros(8 * room, np.int32)
    phrases = np.empty(room, SOURCE_PHRASE)
    count = match_phrases(model.table, source, pruning, phrases, records)
    size = write_targets(model, source, phrases, records[:count], labels)
    fits = count < room and size < len(labels)
    count, lms = count * fits, len(model.reads_symbols)
    lm_labels = np.empty((lms, size), np.int32)
    _estimate_lm_costs(model, records[:count], labels, lm_labels, empty_batch(lms, count, count))
    count = drop_hopeless(pruning, phrases, records[:count])
    count = drop_forbidden_swaps(source, records[:count], labels)
    count = drop_lost_parts(source, records[:count], labels)
    scores, order_costs = known
    if not len(scores) or not fits:
        scores = orientation_scores(model, source, phrases, records[:count], labels)
    if not len(order_costs) or not model.reordering.limit:
        order_costs = pairwise_order_costs(model, source)
    options = TranslationOptions(
        records=records[:count],
        labels=labels,
        lm_labels=lm_labels,
        orientation_scores=scores,
        orientation_costs=np.zeros(
            (count * model.reordering.oriented, orientation.COST_ENTRIES), np.float32
        ),
        ranked=np.empty(count, np.int32),
        spans=np.empty(_count_spans(records[:count], np.full(len(source.first_arc), -1)), SPAN),
        first_span=np.zeros(len(source.first_arc), np.int64),
        source_phrases=phrases,
        walls=source.walls,
        zones=source.zones,
        order_costs=order_costs,
    )
    _weigh_orientations(model, options)
    _rank_by_span(options, model.reordering.limit, np.empty(count))
    return options, fits


@non_allocating
def _count_spans(records: Array, latest_start: Array) -> int:
    """Return how many spans have options. `latest_start` is scratch space, with -1 for each end."""
    count = 0
    for option in records:
        count += latest_start[option["end"]] != option["start"]
        latest_start[option["end"]] = option["start"]
    return count


@non_allocating
def lm_range(option: Any, reads_symbols: int) -> tuple[int, int]:
    """Return the range of `lm_labels` that a language model reads for an option's record."""
    if reads_symbols == READS_OUTPUT:
        return option["words"], option["words_end"]
    if reads_symbols:
        return option["symbols"], option["symbols_end"]
    return option["lm_words"], option["lm_words_end"]


@non_allocating
def _estimate_lm_costs(
    model: SearchModel, records: Array, labels: Array, lm_labels: Array, batch: Batch
) -> None:
    """Fill in `lm_labels`, and each `estimate` with the language models' costs out of context."""
    for option in records:
        option["estimate"] = option["cost"]
    for number in range(len(lm_labels)):
        lm, classes = model.lms[number], model.lm_classes[number]
        walks = batch.walks[number]
        for index in range(len(walks)):
            walk = walks[index]
            walk["state"], walk["cost"] = 0, 0  # This is the state of the empty history.
            walk["at"], walk["end"] = lm_range(records[index], model.reads_symbols[number])
            for at in range(walk["at"], walk["end"]):
                label = labels[at]
                if len(classes):  # There is an arc for each label but epsilon, in order.
                    label = classes[label - 1]["output"] if 0 < label <= len(classes) else UNKNOWN
                lm_labels[number, at] = label
        walk_all(lm, lm_labels[number], batch, number, len(walks))
        for index in range(len(walks)):
            records[index]["estimate"] += walks[index]["cost"]


@non_allocating
def _weigh_orientations(model: SearchModel, options: TranslationOptions) -> None:
    """Fill in `orientation_costs`, and each option's `least_forward` and `recombination_key`."""
    scores, costs = options.orientation_scores, options.orientation_costs
    for index in range(len(options.records)):
        option, key = options.records[index], 0
        for term in model.orientation_terms:
            costs[index, term["entry"]] += term["weight"] * scores[index, term["column"]]
        option["least_forward"] = 0
        for group in (orientation.FORWARD, orientation.BLOCK_FORWARD):
            if len(costs):
                option["least_forward"] += _least_cost(costs[index], group, model.reordering.limit)
                for entry in range(group, group + orientation.CLASSES):
                    key = mix(key, int(costs[index, entry] * 2.0**24))
        option["recombination_key"] = key
        option["estimate"] += option["least_forward"]


@non_allocating
def _least_cost(costs: Array, group: int, limit: int) -> float:
    """Return the least orientation cost of a group. At `limit` 0, only monotone can occur."""
    least = costs[group + orientation.MONOTONE]
    for entry in range(group, group + (orientation.CLASSES if limit else 0)):
        least = min(least, costs[entry])
    return least


@non_allocating
def _rank_by_span(options: TranslationOptions, limit: int, keys: Array) -> None:
    """Fill in `ranked`, `spans` and `first_span`.

    A span's options are ranked by their estimate plus their least backward orientation cost.
    `keys` is scratch space, with an entry for each option.
    """
    records, costs = options.records, options.orientation_costs
    ranked, first_span = options.ranked, options.first_span
    for index in range(len(records)):
        keys[index] = records[index]["start"] * len(first_span) + records[index]["end"]
        ranked[index] = index
    sort_together(keys, ranked, 0, len(records))
    count = first = 0
    while first < len(records):
        last, span_key = first, keys[first]
        while last < len(records) and keys[last] == span_key:
            keys[last] = records[ranked[last]]["estimate"]
            if len(costs):
                keys[last] += _least_cost(costs[ranked[last]], orientation.BACKWARD, limit)
                keys[last] += _least_cost(costs[ranked[last]], orientation.BLOCK_BACKWARD, limit)
            last += 1
        sort_together(keys, ranked, first, last)
        span, option = options.spans[count], records[ranked[first]]
        span["start"], span["end"] = option["start"], option["end"]
        span["first"], span["last"], span["best"] = first, last, keys[first]
        count, first = count + 1, last
        first_span[span["start"] + 1] = count
    for start in range(1, len(first_span)):
        first_span[start] = max(first_span[start], first_span[start - 1])

"""Counting the phrase pairs of a corpus of any size, by two sorts that spill to disk.

The extracted occurrences are sorted by target phrase and merged into distinct pairs. The pairs take
the marginals of their target phrase along, and are sorted by source phrase, which gives the other
marginals. A record names its phrases by their spans in the text.

In each sort, a shard of the input gives a run: its records, grouped into ranges of phrases. A range
is then gathered from all runs, and sorted in memory.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.jit import non_allocating
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.extraction import OCCURRENCE, SPANS, extract
from fst_smt.translation.lexical import LexicalCosts, LinkCounts
from fst_smt.translation.smoothing import HIGHEST_COUNT, PhraseSmoother, Restaurant, Totals
from fst_smt.translation.words.triggers import Negations
from fst_smt.work import shard_map, shard_size, spill
from fst_smt.work.runs import Ranges, as_run, joined
from fst_smt.work.sorting import SAME, check_text_size, leading_bounds, leading_keys, sort_spans
from fst_smt.work.store import row_blocks

CLASSES = 3  # The orientations are monotone, swap and discontinuous.
_PAIRS_A_TOKEN = 5  # About so many occurrences start at each source token.
BYTES_A_RECORD = 300  # A record takes so much memory while it is sorted and scored.

# Each side has its number of unaligned words, and its lexical weight as a cost.
_WORDS = [("unaligned", "u1", 2), ("lexical", "f4", 2)]
_SCORED = np.dtype([*SPANS, *_WORDS, ("backward", "u1"), ("forward", "u1")], align=True)
# A distinct pair has the spans and the unaligned words of its best occurrence.
_PAIR = [*SPANS, *_WORDS, ("count", "i4")]
# A phrase's marginals are sums over all pairs that have it.
_MARGINALS = [("count", "i4"), ("pairs", "i4"), ("statistic", "f4")]


def _record_type(fields: Sequence[Any], orientations: int) -> np.dtype[Any]:
    """Add counts of backward and then forward orientations. They double a record's size."""
    return np.dtype([*fields, ("orientations", "i4", (orientations,))])


class SortedPairs(NamedTuple):
    """Distinct pairs in the order of their source phrases, with a row each in every array.

    `is_first` marks the first pair of each source phrase. `of_source` and `of_target` have the
    marginals of a pair's two phrases.
    """

    pairs: Array
    is_first: Array
    of_source: Array
    of_target: Array


@dataclass(frozen=True)
class PairCounter:
    """All that the work on a range needs. `source` and `target` are the labels of the text."""

    source: Array
    target: Array
    smoother: PhraseSmoother
    totals: Totals

    def sorted(self, slices: Sequence[Array]) -> SortedPairs:
        """Return one of the `ranges` of CountedPairs, sorted and with its source marginals."""
        records = joined(slices)
        pairs = records["pair"]
        order, shared = sort_spans(self.source, pairs["source"], pairs["source_length"])
        pairs, is_first = pairs.take(order), shared != SAME
        of_source = self.marginals(pairs, is_first)
        return SortedPairs(pairs, is_first, of_source, records["of_target"].take(order))

    def marginals(self, pairs: Array, is_first: Array) -> Array:
        """Return each pair's marginals, where `is_first` marks the first pair of each phrase."""
        marginals = np.zeros(len(pairs), _record_type(_MARGINALS, pairs["orientations"].shape[1]))
        statistic = self.smoother.statistic(pairs["count"], self.totals)
        _marginalise(pairs, statistic, is_first, marginals)
        return marginals


class CountedPairs(NamedTuple):
    """The distinct pairs of a corpus, in `ranges` of source phrases of about `size` records each.

    `bases` are the smoother's base restaurants of the source and of the target phrases, and
    `orientations` the orientation counts of the whole corpus.
    """

    counter: PairCounter
    ranges: Ranges
    bases: tuple[Restaurant, Restaurant]
    orientations: Array
    size: int


def count_pairs(
    bitext: Bitext,
    unit: str | None,
    smoother: PhraseSmoother,
    longest: int,
    negations: Negations | None,
) -> CountedPairs:
    """Extract and count the pairs of up to `longest` words a side.

    `unit` is as for `extract`. Without one, the pairs do not count their orientations.
    """
    source, target = bitext.source.values, bitext.target.values
    check_text_size(max(len(source), len(target)))
    size = shard_size(_PAIRS_A_TOKEN * len(source))
    spans = row_blocks(bitext.source.offsets, size // _PAIRS_A_TOKEN)
    shards = [bitext.span(rows) for rows in spans]
    links, numbers = LinkCounts.of(shards, (int(source.max()) + 1, int(target.max()) + 1), longest)
    starts = [
        (int(bitext.source.offsets[s.start]), int(bitext.target.offsets[s.start])) for s in spans
    ]
    run = partial(shard_map, bytes_each=BYTES_A_RECORD * size)

    find = partial(
        _occurrences, links, unit or "word", longest, negations, leading_bounds(target, len(shards))
    )
    found = run(find, [*zip(shards, numbers, starts, strict=True)], "extracting phrases")
    runs = [*map(spill, found)]
    merge = partial(_merge, source, target, _record_type(_PAIR, 2 * CLASSES if unit else 0))
    merged = [*map(spill, run(merge, Ranges(runs), "counting pairs"))]
    del runs, links, numbers

    n_r = np.sum([part.n_r for part in merged], axis=0)
    orientations = np.sum([part.orientations for part in merged], axis=0)
    counter = PairCounter(source, target, smoother, Totals(n_r, int(orientations[:CLASSES].sum())))
    by_source = partial(_by_source, counter, leading_bounds(source, len(shards)))
    resorted = [*map(spill, run(by_source, merged, "sorting pairs"))]
    del merged
    ranges = Ranges([part for part, _ in resorted])
    of_sources = [Restaurant()]
    if smoother.has_base_restaurant:
        of_sources = [*run(partial(_source_restaurant, counter), ranges, "summing pairs")]
    bases = Restaurant.sum(of_sources), Restaurant.sum([of_targets for _, of_targets in resorted])
    return CountedPairs(counter, ranges, bases, orientations, size)


def _occurrences(
    links: LinkCounts,
    unit: str,
    longest: int,
    negations: Negations | None,
    bounds: Array,
    shard: tuple[Bitext, Array, tuple[int, int]],
) -> Ragged:
    """Return a run of all the occurrences in a shard, in ranges of their target phrases.

    A shard is some sentence pairs, the indices of their word pairs in `links`, and the places at
    which they start in the whole source and target text.
    """
    bitext, numbers, starts = shard
    singles = _single_word_pairs(bitext, links.stands_alone, negations)
    found = joined([extract(bitext, longest, unit), singles])
    if negations:
        found = found.compress(negations.are_kept(bitext, found))
    records = np.zeros(len(found), _SCORED)
    _add_lexical_weights(found, *links.lexical_costs(bitext, numbers), starts, records)
    keys = leading_keys(bitext.target.values, found["target"], found["target_length"])
    return as_run(records, keys, bounds)


def _single_word_pairs(bitext: Bitext, stands_alone: Array, negations: Negations | None) -> Array:
    """Return one-word pairs for the aligned words that are extracted only inside longer phrases.

    Without them such a word could not be translated in a new context. But *not known* : *inconnu*
    must not teach *known* : *inconnu*.
    """
    i, j = bitext.linked_tokens()
    is_needed = ~stands_alone[bitext.source.values[i]]
    if negations:
        is_needed &= negations.are_apart(bitext, i, j)
    extra = np.zeros(np.count_nonzero(is_needed), OCCURRENCE)
    extra["source"], extra["target"] = i[is_needed], j[is_needed]
    extra["source_length"] = extra["target_length"] = 1
    return extra


@non_allocating
def _add_lexical_weights(
    found: Array, source: LexicalCosts, target: LexicalCosts, starts: tuple[int, int], into: Array
) -> None:
    """Copy the occurrences `into` records with lexical weights, adding `starts` to the spans."""
    for at in range(len(found)):
        one, record = found[at], into[at]
        i, i_length = one["source"], one["source_length"]
        j, j_length = one["target"], one["target_length"]
        record["source"], record["source_length"] = i + starts[0], i_length
        record["target"], record["target_length"] = j + starts[1], j_length
        record["backward"], record["forward"] = one["backward"], one["forward"]
        record["lexical"][0], record["unaligned"][0] = _lexical_cost(source, i, i_length)
        record["lexical"][1], record["unaligned"][1] = _lexical_cost(target, j, j_length)


@non_allocating
def _lexical_cost(tokens: LexicalCosts, start: int, length: int) -> tuple[float, int]:
    """Return -log of the lexical weight of one side's span, and its number of unaligned words."""
    cost, unaligned = 0.0, 0
    for token in range(start, start + length):
        cost += tokens.costs[token]
        unaligned += tokens.is_unaligned[token]
    return cost, unaligned


class _Merged(NamedTuple):
    """The distinct pairs of a range of target phrases. `is_first` marks each phrase's first.

    `n_r` and `orientations` are their counts of counts, and their summed orientation counts.
    """

    pairs: Array
    is_first: Array
    n_r: Array
    orientations: Array


def _merge(source: Array, target: Array, kind: np.dtype[Any], slices: Sequence[Array]) -> _Merged:
    """Sort a range of occurrences by target and then by source phrase, and merge equal ones."""
    found = joined(slices)
    by_target = sort_spans(target, found["target"], found["target_length"])
    order, shared = sort_spans(source, found["source"], found["source_length"], by_target)
    is_new = shared != SAME
    pairs, orientations = np.zeros(np.count_nonzero(is_new), kind), np.zeros(2 * CLASSES, np.int64)
    _count_occurrences(found.take(order), is_new, pairs, orientations)
    counts = np.bincount(np.minimum(pairs["count"], HIGHEST_COUNT), minlength=HIGHEST_COUNT + 1)
    return _Merged(pairs, by_target[1][is_new] != SAME, counts, orientations)


@non_allocating
def _count_occurrences(found: Array, is_new: Array, pairs: Array, orientations: Array) -> None:
    """Add sorted occurrences up into `pairs`. `is_new` marks the first of each distinct pair.

    Each direction keeps its highest lexical weight. The best occurrence is the one with the highest
    product of the two, and of those the earliest.
    """
    number, least = -1, np.float32(0)
    for at in range(len(found)):
        number += is_new[at]
        one, pair = found[at], pairs[number]
        cost = one["lexical"][0] + one["lexical"][1]
        is_best = is_new[at] or cost < least
        if is_best:
            least = cost
            pair["source"], pair["source_length"] = one["source"], one["source_length"]
            pair["target"], pair["target_length"] = one["target"], one["target_length"]
        for side in range(2):
            if is_best:
                pair["unaligned"][side] = one["unaligned"][side]
            if is_new[at] or one["lexical"][side] < pair["lexical"][side]:
                pair["lexical"][side] = one["lexical"][side]
            orientation = CLASSES + one["forward"] if side else one["backward"]
            if len(pair["orientations"]):
                pair["orientations"][orientation] += 1
            orientations[orientation] += 1
        pair["count"] += 1


@non_allocating
def _marginalise(pairs: Array, statistic: Array, is_first: Array, marginals: Array) -> None:
    """Give each pair the sums over its group. `is_first` marks where the groups start."""
    first = 0
    while first < len(pairs):
        last, total, sums = first, 0.0, marginals[first]
        while last == first or (last < len(pairs) and not is_first[last]):
            sums["count"] += pairs[last]["count"]
            total += statistic[last]
            for column in range(len(sums["orientations"])):
                sums["orientations"][column] += pairs[last]["orientations"][column]
            last += 1
        sums["pairs"], sums["statistic"] = last - first, total
        for at in range(first + 1, last):
            marginals[at] = sums
        first = last


def _by_source(counter: PairCounter, bounds: Array, merged: _Merged) -> tuple[Ragged, Restaurant]:
    """Return the pairs with their target marginals, as a run in ranges of their source phrases.

    The second result is their part of the target phrases' base restaurant.
    """
    pairs, marginals = merged.pairs, counter.marginals(merged.pairs, merged.is_first)
    # The two kinds of record are joined as bytes, since numpy copies fields slowly.
    columns = [half.view(np.uint8).reshape(len(half), half.itemsize) for half in (pairs, marginals)]
    keys = leading_keys(counter.source, pairs["source"], pairs["source_length"])
    records = (
        np.hstack(columns).reshape(-1).view([("pair", pairs.dtype), ("of_target", marginals.dtype)])
    )
    restaurant = counter.smoother.base_restaurant(marginals, counter.totals)
    return as_run(records, keys, bounds), restaurant


def _source_restaurant(counter: PairCounter, slices: Sequence[Array]) -> Restaurant:
    return counter.smoother.base_restaurant(counter.sorted(slices).of_source, counter.totals)

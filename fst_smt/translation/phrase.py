"""Phrase scoring: translation probabilities and lexical weights in both directions.

Koehn, Och and Marcu (2003), "Statistical Phrase-Based Translation". The formulas are in
`smoothing.py`, `suffix_tree.py` and `lexical.py`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fst_smt.arrays import Array, Ragged, rank_in_group
from fst_smt.fst.machine import Machine
from fst_smt.fst.part import Weights, weighted_sum
from fst_smt.lm.scoring import phrase_costs
from fst_smt.reordering.lexicalised import smoothed_costs
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.composed import Extents
from fst_smt.translation.counting import (
    BYTES_A_RECORD,
    CLASSES,
    PairCounter,
    SortedPairs,
    count_pairs,
)
from fst_smt.translation.letter_scores import LETTER_FEATURES, LetterScores
from fst_smt.translation.significance import significance
from fst_smt.translation.smoothing import SMOOTHERS, Restaurant
from fst_smt.translation.suffix_tree import HIERARCHICAL, TreeProbabilities, tree_probabilities
from fst_smt.translation.table import WORDS, Entries
from fst_smt.translation.words.triggers import Negations
from fst_smt.work import shard_map
from fst_smt.work.sorting import SAME, sort_spans
from fst_smt.work.store import row_blocks

# These are -log of p(f | e), lex(f | e), p(e | f) and lex(e | f), in the order of Moses's tables.
FEATURES = ("phrase_inverse", "lexical_inverse", "phrase_direct", "lexical_direct")
# These are 1 if the count is 1, the reciprocal of the count, and each side's unaligned words.
COUNT_FEATURES = ("seen_once", "rarity", "unlinked_source", "unlinked_target")

_PAIRS_AT_ONCE = 1 << 15
_SHORT = 2


@dataclass(frozen=True)
class Counting:
    """The settings of phrase extraction and scoring.

    Orientations are scored by `orientation_unit`, if one is given. `smoothing` is HIERARCHICAL or
    one of SMOOTHERS, and `longest` limits the words on each side of a pair.

    With `significance`, a pair must be so many nats more significant than one that is seen once, of
    two phrases that are never seen otherwise. Pairs of at most _SHORT source words all stay: new
    text needs them most, and they are few. Otherwise, with `extents`, a pair that is seen once and
    is longer on both sides is dropped if it is composed of two others, from `least_dropped` source
    words on.
    """

    orientation_unit: str | None = None
    smoothing: str = "none"
    longest: int = 7
    significance: float | None = None
    extents: Extents | None = None
    least_dropped: int = _SHORT + 1
    letters: LetterScores | None = None  # With these, pairs also have the LETTER_FEATURES.
    negations: Negations | None = None  # With these, no pair plainly adds or loses one.


def phrase_pairs(
    bitext: Bitext, counting: Counting, finish: Callable[[Entries], Entries] | None = None
) -> Iterator[Entries]:
    """Yield the scored phrase pairs of a corpus, sorted by source phrase.

    They come in parts that each hold all pairs of their source phrases. `finish` is applied to each
    part, by the worker that has it.

    The table `examples` says where in the target text each pair's best occurrence starts: the one
    with the least lexical cost, and of those the earliest.
    """
    is_tree, unit = counting.smoothing == HIERARCHICAL, counting.orientation_unit
    smoother = SMOOTHERS["none" if is_tree else counting.smoothing]
    counted = count_pairs(bitext, unit, smoother, counting.longest, counting.negations)
    counter, ranges, bases, totals, size = counted
    tree = tree_probabilities(bitext, counted) if is_tree else None
    score = partial(_scored, _PairScorer(counting, tree, counter, bases, totals), finish)
    for parts in shard_map(score, ranges, "scoring pairs", bytes_each=BYTES_A_RECORD * size):
        yield from parts


def best_translations(
    entries: Entries, weights: Weights, lms: Sequence[Machine], limit: int
) -> Array:
    """Return a mask of the `limit` best pairs of each source phrase, like Moses's table limit.

    A pair is ranked by its weighted features, its word penalty, and its target phrase's cost in the
    language models, whose arcs must be weighted already.
    """
    source = entries.source
    order, shared = sort_spans(source.values, source.offsets[:-1], source.lengths)
    groups = np.cumsum(shared != SAME)
    is_crowded = np.bincount(groups)[groups] > limit
    rows, is_kept = order[is_crowded], np.ones(len(order), bool)
    target, factors = entries.target.take(rows), [weights[name] for name in entries.features]
    costs = weighted_sum(entries.tables["features"][rows], factors)
    costs = costs + weights[WORDS] * target.lengths
    for lm in lms:
        costs += phrase_costs(lm, target)
    is_kept[rows] = rank_in_group(groups[is_crowded], costs) < limit
    return is_kept


@dataclass(frozen=True)
class _PairScorer:
    """Turns counted pairs into features. The last three fields are those of CountedPairs."""

    counting: Counting
    tree: TreeProbabilities | None
    counter: PairCounter
    bases: tuple[Restaurant, Restaurant]
    orientations: Array

    def significant_rows(self, found: SortedPairs) -> Array:
        """Return the indices of the pairs that pruning keeps."""
        pairs, level = found.pairs, self.counting.significance
        total = self.counter.totals.occurrences
        if level is None:
            return self._uncomposed_rows(pairs)
        is_kept = pairs["source_length"] <= _SHORT
        # No pair that is seen once is more significant than log(total).
        least_count = 2 if level > 0 else 1
        rows = np.flatnonzero(~is_kept & (pairs["count"] >= least_count))
        both, source = pairs["count"][rows], found.of_source["count"][rows]
        target = found.of_target["count"][rows]
        is_kept[rows] = significance(both, source, target, total) > np.log(total) + level
        return np.flatnonzero(is_kept)

    def _uncomposed_rows(self, pairs: Array) -> Array:
        if not self.counting.extents:
            return np.arange(len(pairs))
        is_long = pairs["source_length"] >= self.counting.least_dropped
        rows = np.flatnonzero((pairs["count"] == 1) & is_long & (pairs["target_length"] > _SHORT))
        spans = pairs["source"][rows], pairs["source_length"][rows]
        return np.delete(np.arange(len(pairs)), rows[self.counting.extents.are_composed(*spans)])

    def entries(self, pairs: Array, of_source: Array, of_target: Array) -> Entries:
        """Return the pairs with their features, given the marginals of their two phrases."""
        counter, counts, letters = self.counter, pairs["count"], self.counting.letters
        if self.tree:
            inverse, direct = self.tree.of(counter, pairs).T
        else:
            estimate = partial(counter.smoother.probabilities, counts, totals=counter.totals)
            inverse = estimate(of_target, of_source, base=self.bases[0])
            direct = estimate(of_source, of_target, base=self.bases[1])
        columns = (
            -np.log(inverse),
            pairs["lexical"][:, 0],
            -np.log(direct),
            pairs["lexical"][:, 1],
            *(counts == 1, 1 / counts, *pairs["unaligned"].T),
            *(letters.of_pairs(pairs) if letters else ()),
        )
        features = np.stack(columns, axis=1, dtype=np.float32)
        tables = {"features": features, "examples": pairs["target"][:, None].copy()}
        if self.counting.orientation_unit:
            tables["orientations"] = self._orientation_costs(pairs, of_source, of_target)
        return Entries(
            Ragged.slices(counter.source, pairs["source"], pairs["source_length"]),
            Ragged.slices(counter.target, pairs["target"], pairs["target_length"]),
            (*FEATURES, *COUNT_FEATURES, *(LETTER_FEATURES if letters else ())),
            tables,
        )

    def _orientation_costs(self, pairs: Array, of_source: Array, of_target: Array) -> Array:
        """Return -log p(orientation | pair): three columns backward, then three forward."""

        def counts(records: Array) -> Array:
            # The long axis is innermost in memory, where numpy is quick.
            rows = np.ascontiguousarray(records["orientations"].T, np.float32)
            return rows.reshape(2, CLASSES, -1).transpose(2, 0, 1)

        overall = self.orientations.reshape(2, CLASSES)
        costs = smoothed_costs(counts(pairs), counts(of_source), counts(of_target), overall)
        return np.ascontiguousarray(costs).reshape(-1, 2 * CLASSES)


def _scored(
    scorer: _PairScorer, finish: Callable[[Entries], Entries] | None, slices: Sequence[Array]
) -> list[Entries]:
    """Return a range's scored pairs, in one or more parts that each fit a processor's cache."""
    found = scorer.counter.sorted(slices)
    rows, parts = scorer.significant_rows(found), []
    firsts = np.flatnonzero(np.diff(np.cumsum(found.is_first)[rows], prepend=0))
    offsets = np.append(firsts, len(rows))
    for groups in row_blocks(offsets, _PAIRS_AT_ONCE) or [slice(0, 0)]:
        kept = rows[offsets[groups.start] : offsets[groups.stop]]
        records = (column.take(kept) for column in (found.pairs, found.of_source, found.of_target))
        entries = scorer.entries(*records)
        parts.append(finish(entries) if finish else entries)
    return parts

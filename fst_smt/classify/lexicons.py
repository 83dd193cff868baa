"""IBM model 1 inside a classifier: a source text given its target text (Civera, 3.4).

A word's probability is interpolated with the component's unigram model of the source. The thesis
takes the uniform distribution there, which says nothing of the class.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from fst_smt.arrays import Array
from fst_smt.classify.bags import FIRST_WORD
from fst_smt.classify.learners.base import Rows
from fst_smt.errors import Error
from fst_smt.fst.machine import Machine, from_start, make_arcs
from fst_smt.jit import kernel

MOST_ENTRIES = 50_000_000
_NEGLIGIBLE = 1e-4


class Lexicons(NamedTuple):
    """The same word pairs for each component. A row is a target word; row 0 is the empty word."""

    offsets: Array
    sources: Array
    probabilities: Array  # [pair, component]
    share: float  # against the unigram model

    @classmethod
    def uniform(
        cls, source: csr_array, target: csr_array, components: int, share: float
    ) -> "Lexicons":
        target = _with_empty_word(target)
        most = int(np.diff(source.indptr).astype(np.int64) @ np.diff(target.indptr))
        if min(most, source.shape[1] * target.shape[1]) * components > MOST_ENTRIES:
            raise Error(
                f"a label's lexicons could hold over {MOST_ENTRIES:,} word pairs. "
                "Use shorter texts, fewer --components or another --classifier."
            )
        pairs = (target.T @ source).tocsr().sorted_indices()
        ones = np.ones((pairs.nnz, components))
        offsets, sources = pairs.indptr.astype(np.int64), pairs.indices.astype(np.int32)
        return cls(offsets, sources, ones, share)._of(ones)

    @classmethod
    def of_machine(cls, machine: Machine, targets: int, share: float) -> "Lexicons":
        arcs = machine.arcs
        rows = np.maximum(arcs["input"] - FIRST_WORD + 1, 0)
        offsets = np.searchsorted(rows, np.arange(targets + 2))
        probabilities = np.exp(-arcs["weight"].astype(float))[:, None]
        return cls(offsets, arcs["output"] - FIRST_WORD, probabilities, share)

    def machine(self, component: int) -> Machine:
        """One state, from target words or epsilon to source words."""
        kept = np.flatnonzero(self.probabilities[:, component] > _NEGLIGIBLE)
        rows = self._rows()[kept]
        costs = -np.log(self.probabilities[kept, component].clip(max=1))
        inputs = np.where(rows, rows + FIRST_WORD - 1, 0)
        arcs = make_arcs(inputs, self.sources[kept] + FIRST_WORD, costs, 0)
        return from_start(arcs)

    def costs(self, source: csr_array, target: csr_array, unigrams: Array) -> Array:
        """[text, component], from the source's unigram probabilities [component, word]."""
        texts = Rows.of(source), Rows.of(_with_empty_word(target))
        return _align(self, *texts, np.ascontiguousarray(unigrams, float), np.zeros((0, 0)))[0]

    def improved(self, source: csr_array, target: csr_array, memberships: Array) -> "Lexicons":
        """One round of EM, in which each text counts for each component as much as it belongs."""
        texts = Rows.of(source), Rows.of(_with_empty_word(target))
        unused = np.ones((memberships.shape[1], source.shape[1]))
        return self._of(_align(self, *texts, unused, np.ascontiguousarray(memberships))[1])

    def _rows(self) -> Array:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    def _of(self, counts: Array) -> "Lexicons":
        rows = self._rows()
        totals = np.stack([np.bincount(rows, column) for column in counts.T], axis=1)
        return self._replace(probabilities=counts / totals[rows].clip(1e-300))


def _with_empty_word(target: csr_array) -> csr_array:
    return hstack([csr_array(np.ones((target.shape[0], 1), np.float32)), target], format="csr")


@kernel
def _align(
    lexicons: Lexicons, source: Rows, target: Rows, unigrams: Array, memberships: Array
) -> tuple[Array, Array]:
    """The costs of the source texts and, given memberships, the expected counts of word pairs."""
    offsets, sources, probabilities, share = lexicons
    components, is_counting = probabilities.shape[1], len(memberships) > 0
    costs = np.zeros((len(source.offsets) - 1, components))
    counts = np.zeros((len(probabilities) * is_counting, components))
    for text in range(len(costs)):
        first, end = target.offsets[text], target.offsets[text + 1]
        pairs, length = np.empty(end - first, np.int64), target.values[first:end].sum()
        for at in range(source.offsets[text], source.offsets[text + 1]):
            word, uses = source.features[at], source.values[at]
            for i in range(first, end):
                low, high = offsets[target.features[i]], offsets[target.features[i] + 1]
                pair = low + np.searchsorted(sources[low:high], word)
                pairs[i - first] = pair if pair < high and sources[pair] == word else -1
            for k in range(components):
                total = 1e-300
                for i in range(first, end):
                    if pairs[i - first] >= 0:
                        total += target.values[i] * probabilities[pairs[i - first], k]
                mixed = share * total / length + (1 - share) * unigrams[k, word]
                costs[text, k] -= uses * np.log(mixed)
                if is_counting:
                    for i in range(first, end):
                        if pairs[i - first] >= 0:
                            link = target.values[i] * probabilities[pairs[i - first], k] / total
                            counts[pairs[i - first], k] += memberships[text, k] * uses * link
    return costs, counts

"""The hierarchical Pitman-Yor translation model (Okita 2012, section 4.2.1 and figure 4.2).

A phrase pair is a sequence of minimal pairs, read in the order of the target: an n-phrase-gram.
Its first minimal pair is its head, and the rest is its suffix, which is its parent in a tree:

    will stay in the house | im haus bleibt  ->  will stay | bleibt  +  in the house | im haus

Each given phrase is a restaurant, and a pair in it backs off by (4.13) to

    p(cut) p(head) p(suffix)

where p(cut) says where a given phrase of that length is cut, and which part is the head. A minimal
pair backs off to p(no cut) times its predicted phrase's share of all distinct pairs. The thesis
gives the tree and (4.13); the factors that make a conditional distribution of them are ours.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array
from fst_smt.fst.hashing import mix
from fst_smt.jit import inlined, int64, kernel
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.counting import BYTES_A_RECORD, CountedPairs, PairCounter
from fst_smt.work import Spool, allocate, shard_map, spill
from fst_smt.work.store import masked

HIERARCHICAL = "pitman-yor"

_STRENGTH, _SEATINGS = 1.0, 3
# A shape is _CUTS times a phrase's length, plus twice its cut, plus 1 if the order is inverted.
_CUTS = 64
# Fields of two are for p(source | target) and p(target | source), but `parts` has the keys of the
# head and the suffix. `given` is the key of the restaurant, and `lower` what a minimal pair has in
# place of their probabilities.
_NODE = np.dtype(
    [
        *[("key", "i8"), ("parts", "i8", 2), ("given", "i8", 2), ("lower", "f4", 2)],
        *[("shape", "i2", 2), ("count", "i4")],
    ]
)


class TreeProbabilities(NamedTuple):
    """The sorted hash keys of all pairs, and their p(source | target) and p(target | source)."""

    keys: Array
    probabilities: Array

    def of(self, counter: PairCounter, pairs: Array) -> Array:
        return self.probabilities[self.rows(_keys(counter.source, counter.target, pairs))]

    def rows(self, keys: Array) -> Array:
        return np.searchsorted(self.keys, keys)


def tree_probabilities(bitext: Bitext, counted: CountedPairs) -> TreeProbabilities:
    """Estimate all pairs, from the shortest up. A pair is cut as its best occurrence is."""
    i, j = bitext.linked_tokens()
    extents = np.full((len(bitext.target.values), 2), [np.iinfo(np.int32).max, -1], np.int32)
    np.minimum.at(extents[:, 0], j, i)
    np.maximum.at(extents[:, 1], j, i)
    del i, j
    work, spool = partial(_nodes, counted.counter, spill(extents)), Spool(_NODE)
    each = BYTES_A_RECORD * counted.size
    for found in shard_map(work, counted.ranges, "cutting pairs", bytes_each=each):
        spool.append(found)
    nodes = spool.close()
    tree = TreeProbabilities(spill(np.sort(nodes["key"])), allocate((len(nodes), 2), np.float64))
    for side in range(2):
        lengths = nodes["shape"][:, side] // _CUTS
        for length in np.unique(lengths).tolist():
            level = masked(nodes, lengths == length)
            cuts, lower = level["shape"][:, side] % _CUTS, level["lower"][:, side].astype(float)
            lower[cuts > 0] = tree.probabilities[tree.rows(level["parts"][cuts > 0]), side].prod(
                axis=1
            )
            parents = lower * np.bincount(cuts)[cuts] / len(cuts)
            restaurants = np.unique(level["given"][:, side], return_inverse=True)[1]
            estimates = _predictive(np.array(level["count"]), restaurants, parents)
            tree.probabilities[tree.rows(level["key"]), side] = estimates
    return tree


def _predictive(counts: Array, restaurants: Array, parents: Array) -> Array:
    """Return (4.13) for the pairs of all given phrases of one length, which share a discount.

    Tables are not sampled. Their expected numbers are found in a few rounds, from one a pair.
    """
    once, twice = np.count_nonzero(counts == 1), np.count_nonzero(counts == 2)
    discount, tables = (once + 1) / (once + 2 * twice + 2), np.ones(len(counts))

    def new_table() -> Array:
        return (_STRENGTH + discount * np.bincount(restaurants, tables))[restaurants] * parents

    for _ in range(_SEATINGS):
        tables = _expected_tables(counts, new_table(), discount)
    customers = np.bincount(restaurants, counts)[restaurants]
    return (counts - discount * tables + new_table()) / (_STRENGTH + customers)


@kernel
def _expected_tables(counts: Array, new_table: Array, discount: float) -> Array:
    """Seat each pair's customers in turn by (4.12), each opening its share of a new table."""
    tables = np.ones(len(counts))
    for at in range(len(counts)):
        for seated in range(1, counts[at]):
            tables[at] += new_table[at] / (new_table[at] + seated - discount * tables[at])
    return tables


def _nodes(counter: PairCounter, extents: Array, slices: Sequence[Array]) -> Array:
    """Return the _NODE records of a range of pairs."""
    pairs, _, *marginals = counter.sorted(slices)
    nodes = np.zeros(len(pairs), _NODE)
    nodes["key"], nodes["count"] = _keys(counter.source, counter.target, pairs), pairs["count"]
    for side, predicted in enumerate(marginals):
        nodes["lower"][:, side] = predicted["pairs"] / counter.totals.n_r.sum()
    _cut(counter.source, counter.target, extents, pairs, nodes)
    return nodes


@inlined
def _key(source: Array, target: Array) -> int:
    key = mix(0, len(source))
    for word in source:
        key = mix(key, word)
    for word in target:
        key = mix(key, word)
    return key


@kernel
def _keys(source: Array, target: Array, pairs: Array) -> Array:
    keys = np.empty(len(pairs), np.int64)
    for at in range(len(pairs)):
        i, j = pairs[at]["source"], pairs[at]["target"]
        i_end, j_end = i + pairs[at]["source_length"], j + pairs[at]["target_length"]
        keys[at] = _key(source[i:i_end], target[j:j_end])
    return keys


@inlined
def _extent(extents: Array, begin: int, end: int) -> tuple[int, int]:
    """Return the first and last source token that some target tokens are linked to, or -1 last."""
    first, last = int64(extents[begin, 0]), -1
    for j in range(begin, end):
        first, last = min(first, extents[j, 0]), max(last, extents[j, 1])
    return first, last


@kernel
def _cut(source: Array, target: Array, extents: Array, pairs: Array, nodes: Array) -> None:
    """Cut each pair after the fewest target words that leave two consistent pairs, if any do.

    `extents` has each target token's first and last linked source token. Unaligned source words
    between the two parts go with the left one.
    """
    for at in range(len(pairs)):
        pair, node = pairs[at], nodes[at]
        i, j = int64(pair["source"]), int64(pair["target"])
        i_end, j_end = i + pair["source_length"], j + pair["target_length"]
        node["given"][0] = _key(source[:0], target[j:j_end])
        node["given"][1] = _key(source[i:i_end], target[:0])
        node["shape"][0], node["shape"][1] = _CUTS * (j_end - j), _CUTS * (i_end - i)
        for middle in range(j + 1, j_end):
            head, suffix = _extent(extents, j, middle), _extent(extents, middle, j_end)
            is_inverted = suffix[1] < head[0]
            if min(head[1], suffix[1]) < 0 or not (is_inverted or head[1] < suffix[0]):
                continue
            cut = max(head[0], suffix[0])
            left, right = source[i:cut], source[cut:i_end]
            node["parts"][0] = _key(right if is_inverted else left, target[j:middle])
            node["parts"][1] = _key(left if is_inverted else right, target[middle:j_end])
            node["shape"][0] += 2 * (middle - j) + is_inverted
            node["shape"][1] += 2 * (cut - i) + is_inverted
            break

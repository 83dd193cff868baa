"""Fuzzy matching: an inverted index proposes pairs, and edit distance ranks them.

Koehn and Senellart (2010), "Fast Approximate String Matching with Suffix Arrays and A* Parsing",
filter and then check in the same way, but with n-grams where this uses single words.
"""

from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged, offsets_of
from fst_smt.jit import kernel, non_allocating
from fst_smt.metrics.counts import edit_distance, edit_table
from fst_smt.work.store import allocate

_MOST_POSTINGS = 40_000  # The commonest words of a query are left out beyond this.
_CANDIDATES = 100
_LEVELS = 256
UNLINKED = 255


class Index(NamedTuple):
    """`sources` has each pair's source labels, and `folded` maps a label to its lower-case word.

    `postings` has a row for each such word, with the pairs that hold it in rising order.
    """

    sources: Ragged
    folded: Array
    postings: Ragged


def postings_of(sources: Ragged, folded: Array) -> Ragged:
    counts = np.zeros(len(folded), np.int64)
    _post(sources, folded, counts, np.zeros(0, np.int32))
    offsets = offsets_of(counts)
    pairs = allocate(int(offsets[-1]), np.int32)
    _post(sources, folded, offsets[:-1].copy(), pairs)
    return Ragged(pairs, offsets)


@kernel
def _post(sources: Ragged, folded: Array, places: Array, pairs: Array) -> None:
    """Advance each word's place once for each pair that holds it, writing the pair if asked."""
    latest = np.full(len(folded), -1, np.int32)
    for pair in range(len(sources.offsets) - 1):
        for at in range(sources.offsets[pair], sources.offsets[pair + 1]):
            word = folded[sources.values[at]]
            if latest[word] != pair:
                latest[word] = pair
                if len(pairs):
                    pairs[places[word]] = pair
                places[word] += 1


@kernel
def near_pairs(index: Index, query: Array) -> tuple[Array, Array]:
    """Return some pairs that share words with a query, and each one's similarity from 0 to 1.

    The query has folded words, and -1 for one that matches nothing. Similarity is one minus the
    edit distance over the longer length.
    """
    sources, postings = index.sources, index.postings
    shared = np.zeros(len(sources.offsets) - 1, np.uint8)
    met, count = np.empty(_MOST_POSTINGS + 1, np.uint32), 0
    sizes = np.zeros(len(query), np.int64)
    for at, word in enumerate(query):
        sizes[at] = postings.offsets[word + 1] - postings.offsets[word] if word >= 0 else 0
    room = _MOST_POSTINGS
    for _ in range(len(query)):
        rarest = -1
        for at in range(len(query)):
            if sizes[at] and (rarest < 0 or sizes[at] < sizes[rarest]):
                rarest = at
        if rarest < 0 or (sizes[rarest] > room and count):
            break
        end, size = postings.offsets[query[rarest] + 1], min(sizes[rarest], room)
        for posting in postings.values[end - size : end]:
            met[np.uint64(count)] = pair = np.uint32(posting)
            count += shared[pair] == 0
            shared[pair] += shared[pair] < _LEVELS - 1
        room, sizes[rarest] = room - size, 0

    # The candidates are those with the highest share of words in common. A pair is passed over
    # once enough others are above it, and most need too many words for their length to matter.
    levels, at_level = np.empty(count, np.uint8), np.zeros(_LEVELS, np.int64)
    least = above = kept = needed = 0
    for pair in met[:count]:
        if shared[pair] >= needed:
            length = max(sources.offsets[pair + 1] - sources.offsets[pair], len(query))
            level = (_LEVELS - 1) * shared[pair] // length
            met[kept], levels[kept], kept = pair, level, kept + 1
            at_level[level] += 1
            above += level > least
            while above >= _CANDIDATES:
                least, above = least + 1, above - at_level[least + 1]
                needed = -(-least * len(query) // (_LEVELS - 1))
    pairs, similarities, found = np.empty(_CANDIDATES, np.int64), np.empty(_CANDIDATES), 0
    for n in range(kept - 1, -1, -1):
        if levels[n] > least or (levels[n] == least and above < _CANDIDATES):
            above += levels[n] == least
            words = _words_of(sources, index.folded, met[n])
            distance = edit_distance(query, words)
            pairs[found], similarities[found] = met[n], 1 - distance / max(len(query), len(words))
            found += 1
    return pairs[:found], similarities[:found]


@kernel
def _words_of(sources: Ragged, folded: Array, pair: int) -> Array:
    first = sources.offsets[pair]
    words = np.empty(sources.offsets[pair + 1] - first, np.int32)
    for at in range(len(words)):
        words[at] = folded[sources.values[first + at]]
    return words


@kernel
def matching_positions(index: Index, query: Array, pair: int) -> Array:
    """Return the position in a pair's source that each word of the query matches, or -1."""
    words = _words_of(index.sources, index.folded, pair)
    table, matched = edit_table(query, words, len(query) + 1), np.full(len(query), -1, np.int64)
    i, j = len(query), len(words)
    while i and j:
        is_same = query[i - 1] == words[j - 1]
        if is_same and table[i, j] == table[i - 1, j - 1]:
            i, j = i - 1, j - 1
            matched[i] = j
        elif table[i, j] == table[i - 1, j] + 1:
            i -= 1
        elif table[i, j] == table[i, j - 1] + 1:
            j -= 1
        else:
            i, j = i - 1, j - 1
    return matched


@kernel
def consistent_stretches(matched: Array, links: Array) -> Array:
    """Return the longest runs of matching words that are consistent with the pair's alignment.

    `links` has each target word's first and last linked source position, or UNLINKED. A row of
    the result has the start and end of a stretch in the query, and then those of its translation.
    """
    found, count, reached = np.empty((len(matched), 4), np.int64), 0, 0
    for start in range(len(matched)):
        end = start + (matched[start] >= 0)
        while start < end < len(matched) and matched[end] == matched[end - 1] + 1:
            end += 1
        while end > max(start + 1, reached):
            first, last = _translation(links, matched[start], matched[end - 1])
            if first < last:
                found[count, 0], found[count, 1], reached = start, end, end
                found[count, 2], found[count, 3] = first, last
                count += 1
            end -= 1
    return found[:count]


@non_allocating
def _translation(links: Array, low: int, high: int) -> tuple[int, int]:
    """Return the target span of the source positions `low` to `high`, or an empty one."""
    first, last = len(links), 0
    for at in range(len(links)):
        if links[at, 0] != UNLINKED and links[at, 0] <= high and links[at, 1] >= low:
            first, last = min(first, at), at + 1
    for at in range(first, last):
        if links[at, 0] != UNLINKED and (links[at, 0] < low or links[at, 1] > high):
            return 0, 0
    return first, last

"""Sorting spans of a text, such as n-grams and phrases, without copying them.

This is a most-significant-digit radix sort whose digits are words. A span is given by its start and
its length in the flat array `words`.
"""

import numpy as np

from fst_smt.arrays import Array
from fst_smt.errors import Error
from fst_smt.jit import int64, non_allocating, prefetch_row
from fst_smt.work.runs import sample_step, splitters

SAME = np.iinfo(np.int32).max

_MOST_TOKENS = np.iinfo(np.int32).max
_FEW = 48  # A group of at most so many spans is sorted by insertion.
_AHEAD = 16  # Spans lie all over the text, so their words are fetched so many spans early.
_DIGIT = 9  # The radix sort takes so many bits in a pass.


def check_text_size(tokens: int) -> None:
    """Raise Error if 32-bit positions cannot address a text of so many tokens."""
    if tokens >= _MOST_TOKENS:
        raise Error(
            f"a text of {tokens:,} tokens is too long: 32 bits number at most {_MOST_TOKENS:,}. "
            "Use less text."
        )


def leading_keys(words: Array, starts: Array, lengths: Array) -> Array:
    """Pack the first two words of each non-empty span into a number that sorts as they do."""
    second = np.where(lengths > 1, words.take(starts + 1, mode="clip").astype(np.int64) + 1, 0)
    return words[starts].astype(np.int64) << 32 | second


def leading_bounds(words: Array, ranges: int) -> Array:
    """Return splitters that divide the `leading_keys` of a text's spans into `ranges`."""
    starts = np.arange(0, len(words) - 1, sample_step(len(words), ranges))
    return splitters(leading_keys(words, starts, np.full(len(starts), 2)), ranges)


def sort_spans(
    words: Array, starts: Array, lengths: Array, within: tuple[Array, Array] | None = None
) -> tuple[Array, Array]:
    """Sort spans lexicographically and stably, with a prefix before its extensions.

    Return the order of the spans and, for each span in that order, the length of its longest common
    prefix with the one before, or SAME if the two are equal. If `within` is the result of an
    earlier sort, only its ties are broken.
    """
    if within is None:
        order, shared = np.arange(len(starts), dtype=np.int32), np.full(len(starts), SAME, np.int32)
        shared[:1] = 0
    else:
        order, shared = (column.copy() for column in within)
    spans = tuple(np.ascontiguousarray(column, np.int32) for column in (words, starts, lengths))
    _sort(
        spans, order, shared, np.empty((2, len(order)), np.int64), np.empty(1 << _DIGIT, np.int64)
    )
    return order, shared


@non_allocating
def _sort(
    spans: tuple[Array, ...], order: Array, shared: Array, buffers: Array, places: Array
) -> None:
    """Refine `order` and `shared` in place. `spans` holds the words, starts and lengths.

    Each group of ties is sorted word by word to its end, while its text is in the CPU cache. An
    item holds a span's current word plus 1 in its upper 32 bits, and the span's index in the lower.
    Between passes, a group's first item holds the depth that the group has reached, or -1 if its
    spans have ended.
    """
    (words, starts, lengths), items, spare = spans, buffers[0], buffers[1]
    items[:] = 0
    first, size = 0, len(order)
    while first < size:
        last, depth = first + 1, items[first]
        prefetch_row(words, int64(starts[order[min(first + _AHEAD, size - 1)]]))
        while last < size and shared[last] == SAME:
            last += 1
        if last - first == 1 or depth < 0:
            first = last
            continue
        for at in range(first, last):
            prefetch_row(words, int64(starts[order[min(at + _AHEAD, size - 1)]]) + depth)
            index = order[at]
            word = int64(words[starts[index] + depth]) + 1 if depth < lengths[index] else 0
            items[at] = word << 32 | index
        _sort_items(items[first:last], spare, places)
        before = items[first] >> 32
        for at in range(first, last):
            word, order[at] = items[at] >> 32, items[at] & 0xFFFFFFFF
            if word != before:
                shared[at] = depth
            items[at], before = depth + 1 if word else -1, word


@non_allocating
def _sort_items(items: Array, spare: Array, places: Array) -> None:
    """Sort items stably by their upper 32 bits. `spare` and `places` are working space."""
    if len(items) <= _FEW:
        for at in range(1, len(items)):
            item, place = items[at], at
            while place and items[place - 1] >> 32 > item >> 32:
                items[place] = items[place - 1]
                place -= 1
            items[place] = item
        return
    differing, shift = 0, 32
    for item in items:
        differing |= item ^ items[0]
    while shift < 64 and differing >> shift:
        places[:] = 0
        for item in items:
            places[item >> shift & len(places) - 1] += 1
        total = 0
        for digit in range(len(places)):
            places[digit], total = total, total + places[digit]
        for item in items:
            digit = item >> shift & len(places) - 1
            spare[places[digit]] = item
            places[digit] += 1
        for at in range(len(items)):
            items[at] = spare[at]
        shift += _DIGIT

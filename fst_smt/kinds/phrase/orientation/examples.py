"""Training examples for an orientation classifier: phrase pairs in their sentences.

Alrajeh (2015), "Large-Scale Reordering Models for Statistical Machine Translation", section 4.1.
"""

from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged, offsets_of
from fst_smt.fst.hashing import mix, table_size
from fst_smt.fst.machine import ARC, STATE, Machine
from fst_smt.jit import int64, kernel, non_allocating, prefetch_row
from fst_smt.reordering import classifier
from fst_smt.reordering.classifier import Roles, Shifts
from fst_smt.reordering.orientation import FAR, FAR_LEFT, FAR_RIGHT, LEFT, RIGHT, SCHEMES, SWAP
from fst_smt.reordering.templates import TARGET_WORD
from fst_smt.translation.bitext import Bitext

MERGED_LINKS = Machine(np.empty(0, STATE), np.empty(0, ARC), 0)

_KEYS_AT_ONCE, _USUAL_REPEATS = 1 << 15, 8
_AHEAD = 24  # The hash table is far larger than the cache, so slots are fetched so many keys early.
_SLOT = np.dtype([("key", "i8"), ("number", "i4")])  # No feature has the key 0.


class Occurrences(NamedTuple):
    """Occurrences of phrase pairs in a word-aligned corpus.

    `records` are of the type OCCURRENCE, in the order of their sentences. `symbols` has a
    bilingual symbol for each target token, which stands for the token with its linked words.
    `links` maps those symbols to their links, as `classifier.fill_links` takes it.
    """

    bitext: Bitext
    symbols: Array
    records: Array
    links: Machine = MERGED_LINKS

    def sentences(self) -> Array:
        """Return the number of each occurrence's sentence pair."""
        return np.searchsorted(self.bitext.source.offsets, self.records["source"], "right") - 1

    def source_phrases(self) -> Ragged:
        records = self.records
        return Ragged.slices(self.bitext.source.values, records["source"], records["source_length"])

    def classes(self, direction: str, scheme: str) -> Array:
        """Return each occurrence's orientation in this direction, as a class of the scheme.

        A discontinuous one is measured to the source word of the nearest linked target word, or
        to the sentence's edge if there is none.
        """
        (source, target, _), records = self.bitext, self.records
        i, j = self.bitext.linked_tokens()
        pair, order = self.sentences(), np.lexsort((i, j))
        i, j = i[order], j[order]
        links_before = offsets_of(np.bincount(j, minlength=len(target.values)))
        if direction == "backward":
            at = links_before[records["target"]] - 1
            is_inside = (target.offsets[pair] <= j[at]) & (j[at] < records["target"])
            jump = records["source"] - np.where(is_inside, i[at] + 1, source.offsets[pair])
        else:
            ends = records["target"] + records["target_length"]
            at = links_before[ends] % len(j)
            is_inside = (ends <= j[at]) & (j[at] < target.offsets[pair + 1])
            jump = np.where(is_inside, i[at], source.offsets[pair + 1])
            jump -= records["source"] + records["source_length"]
        apart = np.select([jump <= -FAR, jump < 0, jump < FAR], [FAR_LEFT, LEFT, RIGHT], FAR_RIGHT)
        extracted = records[direction]
        return np.array(SCHEMES[scheme][1])[np.where(extracted <= SWAP, extracted, apart)]


@kernel
def count_sentences(examples: Ragged, sentences: Array, size: int) -> Array:
    """Return in how many sentences each of `size` features occurs, given each example's sentence.

    Counting examples would overrate a feature, since a sentence's overlapping pairs repeat it.
    """
    counts, last = np.zeros(size, np.int32), np.full(size, -1, np.int32)
    for row in range(len(sentences)):
        for feature in examples.values[examples.offsets[row] : examples.offsets[row + 1]]:
            counts[feature] += last[feature] != sentences[row]
            last[feature] = sentences[row]
    return counts


def keep_features(examples: Ragged, is_kept: Array) -> Ragged:
    """Return the examples with only the kept features, numbered anew. This overwrites them."""
    count = _renumber(*examples, np.where(is_kept, np.cumsum(is_kept) - 1, -1).astype(np.int32))
    return Ragged(examples.values[:count], examples.offsets)


@non_allocating
def _renumber(values: Array, offsets: Array, numbers: Array) -> int:
    count = begin = 0
    for row in range(1, len(offsets)):
        for at in range(begin, offsets[row]):
            values[count] = numbers[values[at]]
            count += values[count] >= 0
        begin, offsets[row] = offsets[row], count
    return count


@kernel
def merge_repeats(examples: Ragged, size: int, counts: Array) -> Ragged:
    """Overwrite the examples so that no row repeats a feature, and put how often it did in
    `counts`.
    """
    (values, offsets), places = examples, np.full(size, -1, np.int64)
    count = begin = 0
    for row in range(1, len(offsets)):
        for at in range(begin, offsets[row]):
            feature = np.uint32(values[at])
            if places[feature] < offsets[row - 1]:
                places[feature], values[count], counts[count] = count, feature, 1
                count += 1
            else:
                counts[places[feature]] += 1
        begin, offsets[row] = offsets[row], count
    return Ragged(values[:count], offsets)


def number_features(
    occurrences: Occurrences, templates: Array, shifts: Shifts
) -> tuple[Ragged, Array]:
    """Return a row of feature numbers for each occurrence, and the key of each feature number.

    `templates` are labels from `template_labels`. Features are numbered as they first occur.
    """
    listed = np.empty(_KEYS_AT_ONCE + len(templates) * classifier.MOST_WORDS**2, np.int64)
    offsets, roles = np.zeros(len(occurrences.records) + 1, np.int64), classifier.empty_roles()
    keys, slots = listed[:0], np.zeros(0, _SLOT)
    expected = len(offsets) * len(templates) // _USUAL_REPEATS  # Growing takes as long as filling.
    values = np.empty(2 * len(offsets) * len(templates), np.int32)
    sentences, row, known = occurrences.sentences(), 0, 0
    while row < len(sentences):
        done = offsets[row]
        row = _list_keys(occurrences, sentences, row, templates, shifts, roles, listed, offsets)
        if offsets[row] > len(values):
            values = np.concatenate([values[:done], np.empty(offsets[row], np.int32)])
        if 3 * (known + len(listed)) > 2 * len(slots):
            slots = np.zeros(table_size(max(known + len(listed), expected)), _SLOT)
            keys = np.concatenate([keys[:known], np.empty(len(slots) - known, np.int64)])
            _number(keys, slots, keys, 0, np.empty(known, np.int32))
        known = _number(listed, slots, keys, known, values[done : offsets[row]])
    return Ragged(values[: offsets[-1]], offsets), keys[:known]


@non_allocating
def _list_keys(
    occurrences: Occurrences, sentences: Array, row: int, templates: Array, shifts: Shifts,
    roles: Roles, listed: Array, offsets: Array,
) -> int:  # fmt: skip
    """Fill `listed` with the features of the occurrences from `row` on. Return the next row."""
    (source, target, _), symbols, records, links = occurrences
    count, done = 0, offsets[row]
    while row < len(records) and count <= _KEYS_AT_ONCE:
        i, j = int64(records[row]["source"]), int64(records[row]["target"])
        i_end, j_end = i + records[row]["source_length"], j + records[row]["target_length"]
        first, last = source.offsets[sentences[row]], source.offsets[sentences[row] + 1]
        classifier.fill_source(roles, source.values, first, last, i, i_end, shifts.source)
        classifier.fill_phrase(roles, TARGET_WORD, target.values, j, j_end, shifts.target)
        classifier.fill_links(roles, links, symbols, j, j_end, shifts.joint)
        for template in templates:
            count = classifier.list_features(roles, template, listed, count)
        row += 1
        offsets[row] = done + count
    return row


@non_allocating
def _number(listed: Array, slots: Array, keys: Array, known: int, numbers: Array) -> int:
    """Fill `numbers` for the keys in `listed`. New ones follow the `known` in `keys`, and the new
    count is returned.
    """
    mask = len(slots) - 1
    for at in range(len(numbers)):
        prefetch_row(slots, mix(listed[min(at + _AHEAD, len(numbers) - 1)], 0) & mask)
        key = listed[at]
        place = mix(key, 0) & mask
        while slots[place]["key"] != key and slots[place]["key"]:
            place = (place + 1) & mask
        slot = slots[place]
        if not slot["key"]:
            slot["key"], slot["number"], keys[known] = key, known, key
            known += 1
        numbers[at] = slot["number"]
    return known

"""Bilingual symbols for a phrase model: each target word with the source words linked to it.

This is GIATI's n-gram in the target's order, which a phrase table can write across any
reordering. Niehues, Herrmann, Vogel and Waibel, "Wider Context by Using Bilingual Language
Models in Machine Translation".
"""

from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged, offsets_of
from fst_smt.text.vocabulary import RESERVED, UNKNOWN
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.giati import Joint


class _Symbols(NamedTuple):
    of_tokens: Array
    first_tokens: Array
    counts: Array


def label_tuples(bitext: Bitext, least: int = 2) -> Joint:
    """One symbol for each target token. Those seen less than `least` times have the source
    `<unk>`, and so share what is known of their word.
    """
    source, target, _ = bitext
    i, j = bitext.linked_tokens()
    linked = Ragged(
        source.values[i[np.argsort(j, kind="stable")]],
        offsets_of(np.bincount(j, minlength=len(target.values))),
    )
    sources = linked.row_ids() + 1
    symbols = _number(sources, target.values)
    sources[symbols.counts[symbols.of_tokens] < least] = 0
    of_tokens, first, _ = _number(sources, target.values)
    with_unknown = Ragged.stack([linked.take(first), Ragged.singles(np.array([UNKNOWN]))])
    return Joint(
        Ragged(of_tokens + len(RESERVED), target.offsets),
        with_unknown.take(np.where(sources[first], np.arange(len(first)), len(first))),
        Ragged.singles(target.values[first]),
    )


def _number(sources: Array, words: Array) -> _Symbols:
    _, first, inverse, counts = np.unique(
        words.astype(np.int64) << 32 | sources,
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    return _Symbols(inverse.astype(np.int32), first, counts)

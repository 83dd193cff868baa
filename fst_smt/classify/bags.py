"""Texts as bags of words. Column 0 is a vocabulary's first word: unknown words are left out."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from fst_smt.arrays import Array, Ragged, rank_in_group
from fst_smt.text.vocabulary import RESERVED

FIRST_WORD = len(RESERVED)


def bags_of(texts: Ragged, vocabulary_size: int) -> csr_array:
    words, offsets = texts.filtered(texts.values >= FIRST_WORD)
    shape = texts.size, vocabulary_size - FIRST_WORD
    bags = csr_array((np.ones(len(words), np.float32), words - FIRST_WORD, offsets), shape)
    bags.sum_duplicates()
    return bags


def thinned(texts: Ragged) -> Ragged:
    """Only a word's 1st, 2nd, 4th, 8th... use in each text. That makes its count logarithmic, and
    leaves a string that an FST can read.
    """
    earlier = rank_in_group(texts.row_numbers() << 32 | texts.values, np.zeros(len(texts.values)))
    return texts.filtered(earlier & earlier + 1 == 0)


def lengths_of(sides: Sequence[csr_array], rarities: Sequence[Array]) -> Array:
    """The Euclidean length of each tf-idf vector. The prior counts as one more word."""
    squares = (bags.power(2) @ idf**2 for bags, idf in zip(sides, rarities, strict=True))
    return np.sqrt(sum(squares, start=np.ones(1)))

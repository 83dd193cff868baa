"""Setting a part of a text aside, where no development set is given."""

import numpy as np

from fst_smt.arrays import Array

_SHARE = 0.1


def hold_out(size: int, fewest: int, most: int, seed: int) -> Array:
    """Marks a random tenth of the lines, but at most `most`; none if that is under `fewest`."""
    count = min(int(size * _SHARE), most)
    return np.random.default_rng(seed).permutation(size) < (count if count >= fewest else 0)

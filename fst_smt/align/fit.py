"""How well the two sides of a pair fit each other, as a trained aligner sees it."""

from operator import attrgetter

import numpy as np

from fst_smt.align.em import Trainer
from fst_smt.align.grids import DIRECTIONS
from fst_smt.arrays import Array
from fst_smt.progress import stage


def fit_scores(trained: Trainer) -> Array:
    """For each pair, the nats a word by which one side is likelier given the other than alone.

    The worse direction counts: a sentence that was cut short is well explained, but explains badly.
    """
    batches = trained.batches
    with stage("scoring the pairs"):
        parts = batches.run(trained.components, attrgetter("likelihoods"))
        gains = np.concatenate(list(parts), axis=1)
    for direction in DIRECTIONS:
        side = batches.sides[1 - direction]
        text = side.sentences
        alone = np.log(side.frequencies()[text.values] / len(text.values))
        gains[direction] -= np.add.reduceat(alone, text.offsets[:-1])
        gains[direction] /= text.lengths
    return gains.min(axis=0)

"""Orientation probabilities from counts."""

import numpy as np

from fst_smt.arrays import Array

# How many observations the prior is worth.
_PRIOR_STRENGTH = 3.0


def orientation_costs(
    pairs: Array, observed: Array, source: Array, target: Array, classes: int
) -> Array:
    """-log p(class | phrase pair), from each occurrence's pair and class.

    Most pairs are seen once, so a pair backs off to what its `source` and its `target` phrase do
    in any pair, and those to the whole corpus. Chen, Foster and Kuhn, "Adaptation of Reordering
    Models for Statistical Machine Translation".
    """
    cells = np.bincount(pairs * classes + observed, minlength=len(source) * classes)
    counts = cells.reshape(-1, classes).astype(np.float32)
    of_source, of_target = (
        np.stack([np.bincount(side, column) for column in counts.T], axis=1)[side]
        for side in (source, target)
    )
    return smoothed_costs(counts, of_source, of_target, counts.sum(axis=0, dtype=float))


def smoothed_costs(counts: Array, of_source: Array, of_target: Array, overall: Array) -> Array:
    """From the classes' counts with each pair, with its two phrases, and in the whole corpus."""
    overall = shrink(overall, np.full(len(overall), 1 / len(overall)))
    prior = (shrink(of_source, overall) + shrink(of_target, overall)) / 2
    return -np.log(shrink(counts, prior)).astype(np.float32)


def shrink(counts: Array, prior: Array) -> Array:
    total = counts.sum(axis=-1, keepdims=True)
    return (counts + _PRIOR_STRENGTH * prior) / (total + _PRIOR_STRENGTH)

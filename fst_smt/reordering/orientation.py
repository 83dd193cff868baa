"""Orientation models: what they distinguish, and which of their values a move pays.

A search tells six classes of move apart. A model may merge some, look backward (a phrase pays
for how it follows the last one), forward (for how the next one follows it) or both ways, and
compare with the last phrase or, hierarchically, with the largest block that ends there.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fst_smt.arrays import Array

MONOTONE, SWAP, LEFT, RIGHT, FAR_LEFT, FAR_RIGHT = range(CLASSES := 6)
FAR = 5  # the shortest jump that is far

# A phrase has one slot for each class in each of four groups, which begin at these indices.
BACKWARD, FORWARD, BLOCK_BACKWARD, BLOCK_FORWARD, SLOTS = range(0, 5 * CLASSES, CLASSES)

# The names of each scheme's classes, and which of them each of the six is.
SCHEMES = {
    "msd": (("monotone", "swap", "discontinuous"), (0, 1, 2, 2, 2, 2)),
    "mslr": (("monotone", "swap", "left", "right"), (0, 1, 2, 3, 2, 3)),
    "distance": (("monotone", "left", "right", "far_left", "far_right"), (0, 1, 1, 2, 3, 4)),
    "monotonicity": (("monotone", "other"), (0, 1, 1, 1, 1, 1)),
    "leftright": (("right", "left"), (0, 1, 1, 0, 1, 0)),
}
VALUES = ("table", "softmax", "scores")
DIRECTIONS = {
    "backward": ("backward",),
    "forward": ("forward",),
    "bidirectional": ("backward", "forward"),
}

# A phrase in `slot` adds the value in `column` of its side table to the feature of that number.
CHARGE = np.dtype([("slot", "i4"), ("column", "i4"), ("weight", "f8")])


@dataclass(frozen=True)
class Orientation:
    """`values` come from the `table`'s side table, or from the classifier that is the part of
    this name: as the `softmax` of its scores, or as those `scores` themselves.
    """

    name: str = "orientation"
    scheme: str = "msd"
    direction: str = "bidirectional"
    hierarchical: bool = False
    values: str = "table"

    @property
    def is_classifier(self) -> bool:
        return self.values != "table"

    @property
    def features(self) -> list[str]:
        classes, _ = SCHEMES[self.scheme]
        return [
            f"{self.name}_{way}_{name}" for way in DIRECTIONS[self.direction] for name in classes
        ]


def list_charges(models: Sequence[Orientation], weights: Sequence[float]) -> Array:
    """The CHARGE records of models whose features, and weights, follow each other."""
    charges, first = [], 0
    for model in models:
        classes, merged = SCHEMES[model.scheme]
        for way in DIRECTIONS[model.direction]:
            group = (
                FORWARD if way == "forward" else BACKWARD
            ) + BLOCK_BACKWARD * model.hierarchical
            charges += [
                (group + c, first + own, weights[first + own]) for c, own in enumerate(merged)
            ]
            first += len(classes)
    return np.array(charges, CHARGE)

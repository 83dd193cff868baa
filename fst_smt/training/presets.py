"""What `--preset` stands for. The manual gives what each piece gains on held-out text."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ClassModel:
    """An n-gram model over `classes` induced classes of what `side` names: the `target` words,
    the `joint` symbols, or the `source` words in the order of their translations.
    """

    name: str
    side: str
    classes: int
    order: int
    weight: float


@dataclass(frozen=True)
class Preset:
    orientation: str
    counts: bool = False  # whether the table has the features that counts give
    class_models: tuple[ClassModel, ...] = ()
    preordering: bool = False
    tuning_runs: int = 1  # whose weights are averaged


_OF_WORDS = ClassModel("word_classes", "target", 200, 7, 0.25)
_OF_PAIRS = ClassModel("joint_classes", "joint", 400, 6, 0.3)
_OF_SOURCE = ClassModel("source_classes", "source", 200, 6, 0.1)

PRESETS = {
    "fast": Preset("lexicalised"),
    "default": Preset("maxent", True, (_OF_WORDS, _OF_PAIRS), True),
    "best": Preset("combined", True, (_OF_WORDS, _OF_PAIRS, _OF_SOURCE), True, 3),
}

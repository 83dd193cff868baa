"""What `--preset` stands for. The manual gives what each piece gains on held-out text."""

from dataclasses import dataclass, replace

from fst_smt.store.configs import DEFAULT_BEAM


@dataclass(frozen=True)
class ClassModel:
    """An n-gram model over induced classes of the `target` words or the `joint` symbols."""

    name: str
    side: str
    classes: int
    cutoffs: tuple[int, ...]  # It has one for each order, which a plan may lower.
    weight: float


@dataclass(frozen=True)
class Preset:
    orientation: str
    counts: bool = False  # The table may have further features from counts.
    class_models: tuple[ClassModel, ...] = ()
    preordering: bool = False
    letters: bool = False  # `--letters auto` may say yes.
    network: bool = False  # `--network auto` says yes, if the model is tuned.
    compact: bool = False  # What was seen once and adds little is left out.
    tries_narrow_beam: bool = False  # A compact model gets it, if tuning finds it enough.
    tuning_runs: int = 1  # The weights of these runs are averaged.
    beam: int = DEFAULT_BEAM


_DEFAULT = Preset(
    "maxent",
    counts=True,
    class_models=(
        ClassModel("word_classes", "target", 200, (0, 0, 1, 1, 2, 2), 0.25),
        ClassModel("joint_classes", "joint", 400, (0, 0, 1, 2, 2), 0.3),
    ),
    preordering=True,
    letters=True,
    compact=True,
    tries_narrow_beam=True,
    beam=240,
)
PRESETS = {
    "fast": Preset("lexicalised"),
    "default": _DEFAULT,
    "best": replace(_DEFAULT, network=True, tuning_runs=3, beam=800, tries_narrow_beam=False),
}

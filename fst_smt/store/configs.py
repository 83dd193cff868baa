"""What steers each kind of model, beside its machines and their weights."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from fst_smt.reordering.orientation import Orientation
from fst_smt.reordering.spec import Reordering

DEFAULT_BEAM = 400
LONGEST_LOCAL_JUMP = 9


@dataclass(frozen=True)
class Config:
    """The base class, and the configuration of a kind that needs none."""


@dataclass(frozen=True)
class TableConfig(Config):
    """How a table with language models is searched and tuned."""

    reordering: Reordering = field(default_factory=Reordering)
    orientations: tuple[Orientation, ...] = ()
    early_distortion: bool = False
    beam: int = DEFAULT_BEAM
    whole_beam: int | None = None  # With this, `beam` follows the reordering limit.
    repairs: bool = False  # Near matches among the stored pairs are offered to the search.
    calibration: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # of confidence
    idle_features: tuple[str, ...] = ()  # These have a weight, but the value 0 on every arc.
    lattice_scale: float = 1.0  # The weights of a user's lattice are multiplied by this.
    dotless_i: bool = False  # A model of letters reads I as the capital of ı.
    by_word: bool = False  # It cuts a line at its spaces, unless it lists the whole line.
    # The tokeniser that each of a user's acceptors reads by, unless it takes words by their names.
    feature_tokens: Mapping[str, str] = field(default_factory=dict)
    # `fstsmt tune` uses these unless it is given others.
    optimizer: str | None = None
    metric: str | None = None

    def under(self, reordering: Reordering) -> Self:
        """Return this with another limit. If all its jumps are short, half the beam is enough."""
        is_local = 0 < reordering.limit <= LONGEST_LOCAL_JUMP
        beam = self.whole_beam // (2 if is_local else 1) if self.whole_beam else self.beam
        return replace(self, reordering=reordering, beam=beam)


@dataclass(frozen=True)
class PhraseConfig(TableConfig):
    training: Mapping[str, Any] = field(default_factory=dict)  # `fstsmt update` trains with these.
    has_links: bool = False  # The user gave links, so `fstsmt update` keeps those of the pairs.
    # These are the checksums of the pairs that the corpus has only from a workbench's database.
    from_databases: tuple[int, ...] = ()


@dataclass(frozen=True)
class MosesConfig(TableConfig):
    keep_escapes: bool = False  # The words still hold Moses' escapes, such as `&apos;`.


@dataclass(frozen=True)
class RulesConfig(Config):
    anywhere: bool = False  # Each match within a line is rewritten, and the rest is copied.
    protect: bool = False  # Later stages of a cascade leave what the rules wrote unchanged.


@dataclass(frozen=True)
class AlignerConfig(Config):
    """How the aligner was trained, as far as aligning new text must follow it."""

    agreement: bool
    folded_case: bool
    numbers: bool
    spellings: bool
    fixed_anchors: bool
    anchor_weight: float
    prefix: int  # The lexicon backs off to prefixes of so many letters, unless this is 0.


@dataclass(frozen=True)
class ClassifierConfig(Config):
    concatenated: bool = False  # Two texts are read as one.
    thinned: bool = False  # A word's count is damped to about its logarithm.
    ibm1_share: float | None = None  # IBM 1 has this share of each source word's probability.


CONFIGS: dict[str, type[Config]] = {
    **dict.fromkeys(("giati", "sgiati", "phmm", "phsmm"), TableConfig),
    "phrase": PhraseConfig,
    "moses": MosesConfig,
    "grammar": RulesConfig,
    "fst": RulesConfig,
    "aligner": AlignerConfig,
    "classifier": ClassifierConfig,
}

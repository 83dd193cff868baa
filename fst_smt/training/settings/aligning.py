"""Settings for word alignment."""

import os
from dataclasses import dataclass

from fst_smt.errors import UsageError
from fst_smt.files import PathLike
from fst_smt.training.settings.base import AUTO, Group, Seeded, choice, option

_MIXABLE = ("ibm1", "ibm2", "hmm")

_ANCHOR_SOURCES = (
    AUTO,
    "none",
    "numbers",
    "spellings",
    "expressions",
    "paraphrases",
    "transliterations",
)
_HEAVIEST_ANCHOR = 1e9


@dataclass(frozen=True)
class Aligning(Seeded):
    method: str = choice(
        "The alignment model.",
        *("combined", "agreement", "ibm1", "ibm2", "diagonal", "hmm", "ibm3", "ibm4", "ibm5"),
    )
    align_rounds: int | None = option(
        None, "Rounds of EM for each model on the way.", int, least=1, shown_default="2 to 5"
    )
    components: int = option(1, "Train a mixture of this many models.", least=1, most=100)
    sharing: float = option(
        1e-3, "Words of this relative frequency take half their translations from all components."
    )
    inference: str = choice(
        "How an aligner is estimated: by EM, or by variational Bayes.", AUTO, "em", "variational"
    )
    pseudo_count: float | None = option(
        None, "Added to the count of every word pair.", float, shown_default="the method's"
    )
    anchors: str = option(
        AUTO,
        "Links to favour: none, or any of numbers,spellings,expressions,paraphrases,"
        "transliterations.",
        metavar="LIST",
        shown_default="numbers,spellings for combined, else none",
    )
    dictionary: PathLike | None = option(
        None,
        "A table of words or phrases with their translations, to learn from.",
        os.PathLike,
        common=True,
    )
    known_links: PathLike | None = option(
        None, "A partial alignment, as anchors: a line of i-j links a pair.", os.PathLike
    )
    anchoring: str = choice("Whether anchors are favoured or must hold.", "soft", "fixed")
    anchor_weight: float = option(30.0, "How many times as probable an anchor is.", least=1)

    @property
    def anchor_sources(self) -> list[str]:
        return [name.strip() for name in self.anchors.split(",")]

    def __post_init__(self) -> None:
        super().__post_init__()
        if strangers := [name for name in self.anchor_sources if name not in _ANCHOR_SOURCES]:
            raise UsageError(
                f"--anchors has no {strangers[0]!r}. Give any of {', '.join(_ANCHOR_SOURCES)}."
            )
        if self.components > 1 and self.method not in _MIXABLE:
            raise UsageError(
                f"{self.method} has no mixture. With --components, give --method "
                f"{', '.join(_MIXABLE)}."
            )
        if self.anchor_weight > _HEAVIEST_ANCHOR:
            raise UsageError("--anchor-weight must be at most 1e9. Try --anchoring fixed.")


@dataclass(frozen=True)
class Linking(Group):
    symmetrize: str = choice(
        "How the links of the two directions are merged.",
        *("grow-diag-final-and", "grow-diag-final", "grow-diag", "grow"),
        *("intersection", "union", "forward", "reverse", "posterior", AUTO),
    )
    link_threshold: float | None = option(
        None, "The mean posterior that a link needs under posterior.", float, shown_default="0.5"
    )
    join_expressions: bool = option(False, "Align each multi-word expression as one word.")
    viterbi: bool = option(False, "Merge the most probable alignments, not each word's best link.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.viterbi and (self.symmetrize == "posterior" or self.link_threshold is not None):
            raise UsageError(
                "--viterbi uses no posteriors. Give it another --symmetrize, and no threshold."
            )
        if self.link_threshold is None:
            return
        if self.symmetrize not in (AUTO, "posterior"):
            raise UsageError("--link-threshold goes with --symmetrize posterior.")
        if not 0 < self.link_threshold < 1:
            raise UsageError("--link-threshold must lie between 0 and 1.")


@dataclass(frozen=True)
class AllAligning(Linking, Aligning):
    """How a translator gets the links of its corpus."""

    alignments: PathLike | None = option(
        None, "Take these i-j links, and do not align.", os.PathLike
    )

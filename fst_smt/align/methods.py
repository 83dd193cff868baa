"""The alignment methods that `--method` names, each a training schedule with its anchors."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fst_smt.align.em import Schedule, Trainer
from fst_smt.align.inference import Batches
from fst_smt.align.lexicon import Prior
from fst_smt.align.priors.anchors import Anchors
from fst_smt.align.words import Side

SPARSE_PSEUDO_COUNT = 1e-4  # This is the default under variational Bayes.


@dataclass(frozen=True)
class Method:
    """A recipe for training an aligner. With `folds_case` it reads lower-cased text.

    If it has `large_stages`, they replace the schedule's for a large corpus, where EM needs fewer.
    """

    schedule: Schedule
    anchors: Anchors = field(default_factory=Anchors)
    folds_case: bool = False
    large_stages: tuple[tuple[str, int], ...] = ()

    def train(self, sides: Sequence[Side], jobs: int | None = None) -> Trainer:
        """Train on the source and target `sides`, and return the trainer with its parameters.

        No sentence may be empty, and the caller folds case if the method asks for it.
        """
        trainer = Trainer(Batches(sides, self.anchors, jobs), self.schedule)
        trainer.train()
        return trainer


_TO_HMM = (("ibm1", 5), ("hmm", 5))


def _from_hmm(*further: tuple[str, int]) -> Method:
    """Return the method that runs IBM model 1, the HMM and then the `further` stages.

    These models are not trained by agreement, so they need heavy smoothing against overfitting.
    """
    return Method(Schedule((*_TO_HMM, *further), Prior(1e-3), p_null=0.2, jump_smoothing=0.6))


METHODS = {
    "combined": Method(
        Schedule(
            (("ibm1", 4), ("hmm", 4)),
            Prior(pseudo_count=1e-3, prefix=4),
            agree=True,
            jump_classes=30,
            p_null=0.15,
        ),
        Anchors(numbers=True, spellings=True),
        folds_case=True,
        large_stages=(("ibm1", 2), ("hmm", 3)),
    ),
    "agreement": Method(Schedule(_TO_HMM, agree=True)),
    "ibm1": Method(Schedule((("ibm1", 5),))),
    "ibm2": Method(Schedule((("ibm1", 5), ("ibm2", 5)))),
    # This matches `fast_align -d -o -v`, whose fifth iteration only writes the links.
    "diagonal": Method(Schedule((("diagonal", 4),), Prior(0.01, variational=True, seen_only=True))),
    "hmm": _from_hmm(),
    "ibm3": _from_hmm(("ibm3", 3)),
    "ibm4": _from_hmm(("ibm3", 3), ("ibm4", 3)),
    "ibm5": _from_hmm(("ibm3", 3), ("ibm4", 3), ("ibm5", 3)),
}

"""The settings of `compile ibm2`."""

from dataclasses import dataclass

from fst_smt.files import PathLike
from fst_smt.training.settings.aligning import Aligning, AllAligning
from fst_smt.training.settings.base import same_as
from fst_smt.training.settings.general import General, Reading
from fst_smt.training.settings.ngrams import Ngrams
from fst_smt.training.settings.translating import Reorder, Tuning


@dataclass(frozen=True)
class Ibm2Settings(Reorder, Ngrams, Reading, General):
    order: int = same_as(Ngrams, "order", default=3)
    reorder: str = same_as(
        Reorder,
        "reorder",
        default="none",
        common=False,
        meaning="Not used: ibm2 tries every order.",
    )
    dev: tuple[PathLike, ...] | None = same_as(
        Tuning, "dev", common=False, meaning="Not used: ibm2 has no weights to tune."
    )
    alignments: PathLike | None = same_as(AllAligning, "alignments")
    components: int = same_as(Aligning, "components", common=True)
    sharing: float = same_as(Aligning, "sharing")
    align_rounds: int | None = same_as(Aligning, "align_rounds")

    @property
    def aligning(self) -> AllAligning:
        """The settings of the aligner whose EM trains the model."""
        names = "seed", "alignments", "components", "sharing", "align_rounds"
        shared = {name: getattr(self, name) for name in names}
        return AllAligning(method="ibm2", symmetrize="reverse", **shared)

"""The options of `fstsmt compile`, which are also the keywords of `fst_smt.compile`."""

from dataclasses import dataclass

from fst_smt.reordering.spec import Reordering
from fst_smt.training.settings.aligning import AllAligning
from fst_smt.training.settings.base import AUTO, flag, options_of
from fst_smt.training.settings.classifying import Classifying
from fst_smt.training.settings.general import Columns, General, Tokens
from fst_smt.training.settings.ngrams import AllNgrams
from fst_smt.training.settings.rules import Grammars, Scope
from fst_smt.training.settings.translating import Joints, Moses, Phrases, Tuning

__all__ = ["AUTO", "OPTIONS", "Settings", "flag"]


@dataclass(frozen=True)
class Settings(
    General,
    Classifying,
    Scope,
    Grammars,
    Moses,
    Joints,
    Phrases,
    AllAligning,
    AllNgrams,
    Tuning,
    Columns,
    Tokens,
):
    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            if (value := getattr(self, name)) is not None:
                option.check(name, value)
        if self.reorder != AUTO:
            Reordering.parse(self.reorder)

    def only(self, *groups: type) -> "Settings":
        """For a kept stage: the seed and these groups' values, with no files. The rest is reset."""
        names = ["seed", *(name for group in groups for name in options_of(group))]
        return Settings(**{name: getattr(self, name) for name in names if OPTIONS[name].recorded})


OPTIONS = options_of(Settings)

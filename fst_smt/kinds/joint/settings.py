"""The settings of `compile giati` and `compile sgiati`."""

from dataclasses import dataclass

from fst_smt.errors import UsageError
from fst_smt.training.settings.base import choice, option, same_as
from fst_smt.training.settings.general import TEXT_TOKENISERS, Reading, Tokens
from fst_smt.training.settings.ngrams import Ngrams
from fst_smt.training.settings.translating import Reorder, Segments, TranslatorSettings, Tuning


@dataclass(frozen=True)
class GiatiSettings(Ngrams, TranslatorSettings):
    reorder: str = same_as(Reorder, "reorder", default="none")
    optimizer: str = same_as(Tuning, "optimizer", default="mert")
    segments: str = choice(
        "A symbol for each source word, or for each shortest segment that no link leaves. "
        "With auto, the latter up to --order 2.",
        *("auto", "words", "nonempty"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.segments == "nonempty" and self.reorder != "none":
            raise UsageError("--segments nonempty is for a monotone model. Leave out --reorder.")


@dataclass(frozen=True)
class TrainingText(Reading):
    """How training reads its lines. Those of a lexicon are spelt out by then."""

    tokens: str = same_as(Tokens, "tokens", choices=(*TEXT_TOKENISERS, "spelt"))


@dataclass(frozen=True)
class SgiatiSettings(Segments, Ngrams, TranslatorSettings):
    tokens: str = same_as(
        Tokens, "tokens", default=None, choices=(*TEXT_TOKENISERS, "lexicon", "phones")
    )
    reorder: str = same_as(Reorder, "reorder", default="none")
    metric: str = same_as(Tuning, "metric", default="wer")
    order: int = same_as(Ngrams, "order", default=None)
    max_phrase_length: int | None = same_as(Segments, "max_phrase_length", default=None)
    joint_symbols: str | None = option(
        None,
        "What the n-gram reads: a phrase pair, or each of its sides.",
        str,
        choices=("whole", "halves"),
        shown_default="chosen",
    )
    joint_only: bool = option(
        False,
        "Of words and their phones: train the n-grams alone, with no context or lexicon.",
        common=True,
    )

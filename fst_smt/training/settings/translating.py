"""Settings for translation models and their tuning."""

from dataclasses import dataclass

from fst_smt.files import PathLike
from fst_smt.reordering.templates import FEATURE_SETS
from fst_smt.training.settings.aligning import Aligning, GivenLinks
from fst_smt.training.settings.base import AUTO, choice, option, same_as


@dataclass(frozen=True)
class Tuning:
    dev: tuple[PathLike, ...] | None = option(
        None, "The development set: two files, or one with both sides.", tuple, metavar="SRC TGT"
    )
    tune: bool = option(True, "Keep the default weights.")
    optimizer: str = choice("How weights are fitted.", "mira", "mert")
    tuning_runs: int | None = option(
        None,
        "Tune this often, and take the mean.",
        int,
        least=1,
        shown_default="1; 3 for --preset best",
    )
    metric: str = choice("What tuning aims at.", "bleu", "chrf", "wer")
    reorder: str = option(
        AUTO,
        "none, swap, window:N, ibm:N, jump:N, or auto to choose while tuning.",
        metavar="SPEC",
    )


@dataclass(frozen=True)
class Segments:
    max_phrase_length: int | None = option(
        None,
        "The most tokens in a phrase.",
        int,
        least=1,
        most=20,
        shown_default="7",
    )


@dataclass(frozen=True)
class Joints(Segments):
    joint_symbols: str | None = option(
        None,
        "What the n-gram reads: a phrase pair, or each of its sides.",
        str,
        choices=("whole", "halves"),
        shown_default="chosen",
    )


@dataclass(frozen=True)
class Markovs(Segments):
    training: str = choice(
        "Of phmm and phsmm: all segmentations, or the best.", "baum-welch", "viterbi"
    )
    significance: str = choice(
        "Drop the phrase pairs that may be due to chance; auto does so in a large corpus.",
        AUTO,
        "none",
        "a-e",
        "a+e",
    )
    lengths: str = choice("The length model of phsmm.", "learnt", "uniform")
    ibm1_share: float = option(0.1, "IBM 1's share in phmm, phsmm and the classifier ibm1.", most=1)


# A linear learner's weights are a transducer, and can be part of a model.
LINEAR_LEARNERS = (
    *("maxent", "maxent-l1", "maxent-dual", "svm", "svm-ovr", "svm-one-pass"),
    *("bayes", "perceptron"),
)
BY_PHRASE = "perceptron-by-phrase"
REPORTED_LEARNERS = (*LINEAR_LEARNERS, "bayes-full", BY_PHRASE, "ordinal", "spheres")


@dataclass(frozen=True)
class Orienting(Segments):
    orientation_by: str = choice(
        "What orientations are counted against.", "hierarchical", "phrase", "word"
    )
    orientation_features: str = option(
        "S6", "What an orientation classifier sees.", choices=tuple(FEATURE_SETS)
    )
    orientation_classes: int = option(
        4,
        "A classifier's: monotone, swap and others; those left and right; or five distances.",
        least=3,
        most=5,
    )
    orientation_selection: str = choice(
        "How a classifier's features are selected.", "frequency", "information", "l1"
    )


@dataclass(frozen=True)
class Phrases(Orienting, Markovs):
    preset: str = choice("How much time goes into quality.", "default", "fast", "best")
    orientation: str | None = option(
        None,
        "The reordering model: counted, or a classifier.",
        str,
        choices=("none", "lexicalised", *LINEAR_LEARNERS),
        shown_default="the preset's",
    )
    sparse_orientation: bool = option(False, "Also tune weights for common words' orientations.")
    split: bool = option(True, "Leave compounds whole, and copy all unknown words.")
    semi_markov: str = choice(
        "Whether phsmm's two tables join or replace the counted ones.", "none", "join", "replace"
    )
    phrase_smoothing: str = choice(
        "How the phrase table's relative frequencies are smoothed.",
        "good-turing",
        "kneser-ney",
        "pitman-yor",
        "none",
    )


@dataclass(frozen=True)
class WordBased:
    """What `ibm2` takes of the settings of aligners and of the other translators."""

    dev: tuple[PathLike, ...] | None = same_as(Tuning, "dev")
    reorder: str = same_as(Tuning, "reorder")
    alignments: PathLike | None = same_as(GivenLinks, "alignments")
    components: int = same_as(Aligning, "components")
    sharing: float = same_as(Aligning, "sharing")
    align_rounds: int | None = same_as(Aligning, "align_rounds")


@dataclass(frozen=True)
class Moses:
    keep_escapes: bool = option(False, "Leave Moses' &apos; and its kin as they are.")

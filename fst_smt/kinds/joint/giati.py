"""Training GIATI: an n-gram model over the bilingual symbols that a word alignment gives.

Chapter 6 of Civera's thesis and chapter 5 of Andrés-Ferrer's describe it.
"""

from collections.abc import Sequence
from dataclasses import replace

from fst_smt.files import PathLike
from fst_smt.fst.part import Part
from fst_smt.kinds.joint.settings import GiatiSettings
from fst_smt.kinds.joint.transducer import JointAlphabet, JointModel
from fst_smt.progress import log, stage
from fst_smt.reordering.orientation import Orientation
from fst_smt.store.contents import Contents
from fst_smt.store.roles import DISTORTION
from fst_smt.training.ngrams import ngram_acceptor
from fst_smt.training.settings.base import AUTO
from fst_smt.training.translator import TrainingData, read_and_align, train_and_tune
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.giati import (
    in_target_order,
    label_pairs,
    monotone_segments,
    symbol_orientation_costs,
)
from fst_smt.translation.table import WORDS

# Sentences in target order say nothing of how they came to be so; each symbol's orientation does.
_ORIENTATION = Orientation(scheme="mslr")
_REORDERED_WEIGHTS = {**dict.fromkeys(_ORIENTATION.features, 0.4), DISTORTION: 0.05, WORDS: -0.5}
_TOKENS_COUNTED, _MOST_MOVE = 100_000, 0.15


def train(inputs: Sequence[PathLike], settings: GiatiSettings) -> Contents:
    if settings.reorder == "none" and not settings.dev:
        settings = replace(settings, tune=False)
    if settings.segments == AUTO:  # A short history needs the longer symbols.
        is_short = settings.order <= 2 and settings.reorder == "none"
        settings = replace(settings, segments="nonempty" if is_short else "words")
    first, aligned = read_and_align(inputs, settings)
    if settings.reorder == "none" and _mean_move(aligned) > _MOST_MOVE:
        log.warning("the word orders differ much. --reorder auto may well translate better.")
    return train_and_tune(first, settings, lambda data: (_build(data, aligned, settings), {}))


def _mean_move(bitext: Bitext) -> float:
    """Return how far a source word moves on average, as a share of its sentence."""
    sample, came_from = in_target_order(bitext.take(bitext.source.spaced_rows(_TOKENS_COUNTED)))
    return abs(came_from - sample.source.positions()).sum() / (sample.source.lengths**2).sum()


def _build(data: TrainingData, aligned: Bitext, settings: GiatiSettings) -> Contents:
    corpus, bitext = data.corpus, aligned.take(data.counted)
    is_monotone = settings.reorder == "none"
    with stage("counting bilingual symbols"):
        if not is_monotone:
            bitext, came_from = in_target_order(bitext)
        joint = (monotone_segments if settings.segments == "nonempty" else label_pairs)(bitext)
        alphabet = JointAlphabet.whole(joint, corpus)
        lm = ngram_acceptor(joint.sentences, len(alphabet.vocabulary), settings)
        model = JointModel(joint, alphabet, Part.weighable("lm", "joint", lm, "lm"))
        if is_monotone:
            return model.contents("giati", corpus, {})
        model = replace(model, tables={"orientations": symbol_orientation_costs(joint, came_from)})
        return model.contents("giati", corpus, _REORDERED_WEIGHTS).with_decoding(
            orientations=(_ORIENTATION,)
        )

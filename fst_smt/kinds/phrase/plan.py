"""What a phrase model consists of, given its settings and the size of its corpus."""

from dataclasses import dataclass, replace

import numpy as np

from fst_smt.arrays import Ragged
from fst_smt.kinds.markov.trainer import semi_markov_weights
from fst_smt.kinds.phrase.presets import PRESETS, ClassModel
from fst_smt.kinds.phrase.settings import LINEAR_LEARNERS, PhraseSettings
from fst_smt.reordering.templates import FEATURE_SETS
from fst_smt.store.roles import DISTORTION
from fst_smt.training.phrase_table import LARGE_TEXT, TRANSLATIONS_KEPT, counting_of
from fst_smt.training.settings.base import AUTO
from fst_smt.training.settings.ngrams import Ngrams
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.letter_scores import LETTER_FEATURES
from fst_smt.translation.phrase import COUNT_FEATURES, FEATURES, Counting
from fst_smt.translation.table import PHRASES, UNKNOWN_WORDS, WORDS
from fst_smt.work.sorting import SAME, sort_spans

# The initial weights lie between those that tuning finds for several corpora and languages.
_WEIGHTS = {
    **dict(zip(FEATURES, [0.6, 0.25, 0.75, 0.3], strict=True)),
    WORDS: -1.7,
    PHRASES: -0.7,
    UNKNOWN_WORDS: 100.0,
    DISTORTION: 0.15,
}
_WEIGHTS_WITH_COUNTS = _WEIGHTS | {
    **dict(zip(FEATURES, [0.4, 0.15, 0.6, 0.1], strict=True)),
    **dict(zip(COUNT_FEATURES, [0.3, 0.5, 0.15, -0.2], strict=True)),
    WORDS: -0.8,
    DISTORTION: 0.05,
}
_LETTER_WEIGHTS = dict(zip(LETTER_FEATURES, [-1.6, 1.0, 1.0], strict=True))
_KEPT_IF_COMPACT = 12
_REPETITIVE = 0.16  # This is a `_recurrence`.
_LONG_PHRASE = 5  # This counts source words.
_MEDIUM_TEXT = 300_000  # A corpus with fewer source tokens needs more of its rare pairs.
_SMALL_TEXT = 50_000  # With fewer, a model takes little room as it is.


@dataclass(frozen=True)
class Plan:
    quantises: bool  # The table has at most a byte for each feature value.
    is_compact: bool  # Pairs that add little are left out.
    ngrams: Ngrams
    class_models: list[ClassModel]
    pairs_words: bool  # Some part must know which source words a target word is linked to.
    single_links: bool  # Each of those links is a feature of the orientation classifier.
    counting: Counting
    drops_composed: bool  # Pairs that shorter ones compose are left out of the table.
    features: tuple[str, ...]  # These are the table's counted features.
    weights: dict[str, float]  # These are the table's initial weights.

    @property
    def translations(self) -> int:
        """The table keeps so many of each phrase."""
        return _KEPT_IF_COMPACT if self.is_compact else TRANSLATIONS_KEPT

    @classmethod
    def of(cls, settings: PhraseSettings, bitext: Bitext) -> "Plan":
        """`bitext` is the whole corpus, so that the tuned and the final model are alike."""
        preset, ngrams = PRESETS[settings.preset], settings.only(Ngrams)
        tokens = len(bitext.source.values)
        is_compact, is_large = preset.compact and tokens >= _MEDIUM_TEXT, tokens > LARGE_TEXT
        saves_room = preset.compact and tokens >= _SMALL_TEXT
        # Where a text repeats itself, what it has only once is likely to come again.
        drops_rare = saves_room and (is_large or _recurrence(bitext.target) < _REPETITIVE)
        if saves_room and ngrams == Ngrams(seed=settings.seed):
            cutoffs = "0,0,0,1,1" if is_compact and drops_rare else "0,0,0,0,1"
            ngrams = replace(ngrams, cutoffs=cutoffs)
        highest = 2 if drops_rare else 1 if saves_room else 0
        class_models = [
            replace(model, cutoffs=tuple(min(cutoff, highest) for cutoff in model.cutoffs))
            for model in preset.class_models
        ]
        is_learnt = settings.orientation in LINEAR_LEARNERS
        sees_links = is_learnt and FEATURE_SETS[settings.orientation_features].base == "links"
        unit = settings.orientation_by if settings.orientation == "lexicalised" else None

        features: tuple[str, ...] = (*FEATURES, *COUNT_FEATURES) if preset.counts else FEATURES
        weights = _WEIGHTS_WITH_COUNTS if preset.counts else _WEIGHTS
        if settings.semi_markov != "none":
            weights = semi_markov_weights(weights, settings.semi_markov == "replace")
        if settings.letters == "yes":
            features, weights = (*features, *LETTER_FEATURES), weights | _LETTER_WEIGHTS
        has_joint_classes = any(model.side == "joint" for model in class_models)
        # Five word parts are a short phrase, which a small corpus cannot spare.
        has_spare = is_compact or (drops_rare and settings.word_parts != "yes")
        counting = counting_of(settings, tokens, settings.phrase_smoothing, unit)
        return cls(
            saves_room,
            is_compact,
            ngrams,
            class_models,
            pairs_words=sees_links or has_joint_classes or settings.network == "yes",
            single_links=sees_links and settings.orientation_links == "single",
            counting=counting if is_compact else replace(counting, least_dropped=_LONG_PHRASE),
            # A large table is pruned by significance instead.
            drops_composed=has_spare and settings.significance == AUTO and not is_large,
            features=features,
            weights=weights,
        )


def _recurrence(text: Ragged) -> float:
    """Return Good-Turing's estimate of how often as much new text has a 4-gram seen once."""
    starts = np.flatnonzero(text.positions() >= 3) - 3
    _, shared = sort_spans(text.values, starts, np.full(len(starts), 4))
    _, once, twice = np.bincount(np.bincount(np.cumsum(shared != SAME)), minlength=3)[:3]
    return float(2 * twice / max(once, 1))

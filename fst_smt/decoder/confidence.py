"""Confidence estimation: how likely a translation is to need no edit, and a segment to be right.

Each is a logistic regression on what the search and the memory know, fitted on held-out pairs.
Blatz et al. (2004), "Confidence Estimation for Machine Translation".
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from math import exp, log, tanh
from typing import NamedTuple

import numpy as np

from fst_smt.classify.logistic import logistic_weights
from fst_smt.decoder.results import Segment, Translation
from fst_smt.decoder.sentence import Hypothesis
from fst_smt.memory.exact import ExactMatch
from fst_smt.memory.memory import Match, Memory
from fst_smt.text.tokeniser import Tokeniser
from fst_smt.translation.table import UNKNOWN_WORDS

COMPARED = 10  # Posteriors are shares among so many of the best translations.

Calibration = Mapping[str, Mapping[str, float]]

# Fitting starts from these weights. A model that is not tuned has none, and gives no confidence.
UNCALIBRATED: Calibration = {
    "sentence": {
        "searched": 0.0,
        "posterior": 3.0,
        "length": -1.5,
        "phrases": 0.5,
        "weakest": 0.5,
        "unknown": -1.0,
        "unlinked": -0.5,
        "lm": -0.5,
        "joint_lm": -0.2,
        "similarity": 2.0,
        "unmatched": -0.5,
        "same_as_match": -1.5,
        "exact": 0.0,
        "same_values": 0.5,
        "agreement": 1.0,
    },
    "segment": {
        "bias": -0.5,
        "option": 1.0,
        "agreement": 3.0,
        "unknown": -2.0,
        "length": -1.0,
        "sentence": 0.2,
    },
}
_MATCHES_AS_EVIDENCE = 4
_DOUBT = 0.25  # A corpus has too few doubtful translations to fit this share of the confidence.


class Assessor(NamedTuple):
    """What a model needs to say how sure it is."""

    calibration: Calibration
    tokeniser: Tokeniser
    memory: Memory | None
    plural: str = ""

    def evidence(
        self,
        text: str,
        symbols: Sequence[str],
        exact: ExactMatch | None,
        best: Sequence[Hypothesis],
    ) -> "Evidence":
        memory = self.memory
        matches = memory.matches(text, _MATCHES_AS_EVIDENCE, symbols, self.plural) if memory else []
        matches.sort(
            key=lambda m: (-m.percent, not exact or m.target.strip() != exact.pair.target.strip())
        )
        doubtful = memory.doubtful_targets(symbols) if memory and not exact else []
        return Evidence(self, best[:COMPARED], exact, matches, doubtful)


class Evidence:
    """What is known of one line: its best translations, exact match and closest pairs.

    `doubtful` are stored translations that are right for their own values only.
    """

    def __init__(
        self,
        assessor: Assessor,
        best: Sequence[Hypothesis],
        exact: ExactMatch | None,
        matches: Sequence[Match],
        doubtful: Sequence[str],
    ) -> None:
        self._calibration, self._tokeniser, *_ = assessor
        self._best, self._exact, self.match = best, exact, matches[0] if matches else None
        self._matched = {bigram for match in matches for bigram in self._bigrams(match.target)}
        self._doubtful = {*map(self._wording, doubtful)}
        self._total = sum(map(self._odds, best))
        self._others = [(self._odds(other) / self._total, other.text.lower()) for other in best]

    def of_sentence(self, result: Hypothesis) -> dict[str, float]:
        if (exact := self._exact) and result.text == exact.text:
            return {"exact": 1, "same_values": exact.is_same, "agreement": exact.share}
        steps = result.steps
        length = max((step.segment.source[1] for step in steps), default=0) or 1
        features, match = result.features, self.match
        return {
            "searched": 1,
            "posterior": self._odds(result) / self._total,
            "similarity": match.percent / 100 if match else 0,
            "unmatched": log(1 + len(self._bigrams(result.text) - self._matched)),
            # Another source seldom has the very same translation.
            "same_as_match": bool(match and match.target == result.text),
            "length": log(length),
            "phrases": log(len(steps) or 1),
            "unknown": features[UNKNOWN_WORDS] > 0,
            "lm": features["lm"] / (length + 1),
            "joint_lm": features.get("joint_classes_lm", 0) / (length + 1),
            "unlinked": features.get("unlinked_source", 0),
            "weakest": min((step.share for step in steps), default=1),
        }

    def of_segments(self, result: Hypothesis, sentence: float) -> list[dict[str, float]]:
        """Return each segment's features, given the confidence of the whole `sentence`."""
        return [
            {
                "bias": 1,
                "option": share,
                "agreement": self._agreement(segment.target.lower()),
                "unknown": segment.unknown,
                "length": log(len(segment.target) + 1) / 2,
                "sentence": log(max(sentence, 0.01) / (1 - min(sentence, 0.99))),
            }
            for segment, share, _ in result.steps
        ]

    def assessed(self, result: Hypothesis) -> Translation:
        """Return a translation with its confidence, and its segments with theirs."""
        if not self._calibration:
            return result.translation(match=self.match)
        whole = probability(self.of_sentence(result), self._calibration["sentence"])
        if self._doubtful and self._wording(result.text) in self._doubtful:
            whole *= _DOUBT
        chances = (
            probability(features, self._calibration["segment"])
            for features in self.of_segments(result, whole)
        )
        segments = (
            Segment(s.source, s.source_text, s.target, s.unknown, round(max(chance, whole), 4))
            for (s, _, _), chance in zip(result.steps, chances, strict=True)
        )
        return result.translation(segments, confidence=round(whole, 4), match=self.match)

    def _agreement(self, words: str) -> float:
        return sum([odds for odds, text in self._others if words in text])

    def _wording(self, text: str) -> tuple[str, ...]:
        tokeniser = self._tokeniser
        return (*tokeniser.keys(s for s in tokeniser.tokenise(text) if not tokeniser.class_of(s)),)

    def _bigrams(self, text: str) -> set[tuple[str, str]]:
        tokeniser = self._tokeniser
        return {*pairwise(["", *tokeniser.keys(tokeniser.prose(tokeniser.tokenise(text))), ""])}

    def _odds(self, result: Hypothesis) -> float:
        return exp(self._best[0].cost - result.cost)


def probability(features: Mapping[str, float], weights: Mapping[str, float]) -> float:
    return (1 + tanh(sum(weights[name] * value for name, value in features.items()) / 2)) / 2


def fitted(
    examples: Iterable[tuple[Mapping[str, float], bool]], prior: Mapping[str, float]
) -> dict[str, float]:
    """Return the weights of a logistic regression with a Gaussian prior."""
    rows = [[*(features.get(name, 0) for name in prior), truth] for features, truth in examples]
    table, mean = np.array(rows, float).reshape(-1, len(prior) + 1), np.array([*prior.values()])
    weights = logistic_weights(table[:, :-1] * (2 * table[:, -1:] - 1), mean)
    return dict(zip(prior, weights.round(4).tolist(), strict=True))

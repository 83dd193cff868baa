"""The tuning loop: decode, merge the n-best lists, optimise the weights, and again.

It is the outer loop of Och (2003), "Minimum Error Rate Training in Statistical Machine
Translation", and also chooses the reordering limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from fst_smt.arrays import Array
from fst_smt.fst.part import Weights
from fst_smt.metrics.counts import BLEU_AND_CHRF, METRICS, WER
from fst_smt.progress import log, stage
from fst_smt.reordering.spec import Reordering
from fst_smt.store.configs import PhraseConfig, TableConfig
from fst_smt.store.contents import Contents
from fst_smt.store.roles import MEMORY_FEATURES, SPLIT, TRANSLITERATED, with_role
from fst_smt.training.calibration import calibrated
from fst_smt.training.settings.translating import Tuning
from fst_smt.training.tuning import mert, mira, pro
from fst_smt.training.tuning.devset import NARROW_BEAM, DevSet, is_narrow
from fst_smt.training.tuning.pool import Pool
from fst_smt.translation.table import UNKNOWN_WORDS, WORDS
from fst_smt.work.space import current

OPTIMISERS = {"mira": mira.optimise, "mert": mert.optimise, "pro": pro.optimise}

_LIST_SIZE = 50
_QUICK_PAIRS = 300
_ROUNDS = 8
_ROUNDS_AVERAGED = 4
# Most rounds decode only one share of a large set. The pool still has every sentence.
_LEAST_SHARE, _MOST_SHARES = 250, 4
# The lists hold little of what distant weights would find, so a whole step tends to overshoot.
_STEP = 0.6
_LONGEST_LINE_STEP = 3.0
_NEVER = 1000.0  # No path takes an arc with this weight.
_ROUNDS_BEFORE_CHOOSING = 3
# A looser limit and near matches take time, so each must gain this much, on a scale to 1.
WORTHWHILE_GAIN = 0.0015
# Fewer pairs may hold no sentence that needs a long jump. So they tune under the loosest limit,
# and choose only between that and the tightest.
_PAIRS_TO_RULE_OUT_JUMPS = 300


@dataclass(frozen=True)
class _Trial:
    contents: Contents
    counts: Array  # These are of each sentence's best translation.
    quality: float

    @classmethod
    def of(cls, dev: DevSet, contents: Contents, counts: Array | None = None) -> "_Trial":
        counts = dev.best_counts(contents) if counts is None else counts
        return cls(contents, counts, dev.quality(counts))


class Tuned(NamedTuple):
    """What tuning found. `record` is for the model's provenance."""

    weights: Weights
    config: TableConfig
    record: dict[str, Any]

    def applied_to(self, contents: Contents) -> Contents:
        contents = replace(contents, config=self.config).with_weights(self.weights)
        return contents.with_provenance(tuning=self.record)


def tune(
    contents: Contents,
    dev: tuple[Sequence[str], Sequence[str]],
    settings: Tuning,
    reorderings: Sequence[Reordering] = (),
) -> Tuned:
    """Return the weights, and of `reorderings` the one, that do best on `dev`.

    The model as it came takes part, so the result never scores below it.
    """
    settings = replace(settings, metric=settings.metric_for(contents.tokeniser.option))
    metric = METRICS.index(settings.metric)
    sentences = DevSet(contents, *dev, metric, current().resources.jobs)
    runs = settings.tuning_runs or 1
    random = np.random.default_rng(settings.seed)
    with stage(
        f"tuning for {settings.metric} on {len(sentences):,} pairs", runs * _ROUNDS
    ) as advance:
        late: list[Weights] = []
        untuned = []
        if reorderings and len(sentences) < _PAIRS_TO_RULE_OUT_JUMPS:
            reorderings = [reorderings[0], reorderings[-1]]
            untuned.append(_Trial.of(sentences, contents))
            contents = contents.with_decoding(reordering=reorderings[-1])
        start, choices = contents, reorderings
        for run in range(runs):
            tuner = _Tuner(sentences, settings, random)
            trial, model = tuner.try_out(start), start
            if run == 0:
                untuned.append(trial)
            for number in range(1, _ROUNDS + 1):
                model = tuner.improve(model)
                if number == _ROUNDS_BEFORE_CHOOSING and choices:
                    model = tuner.choose_limit(model, choices, contents)
                elif number < _ROUNDS:
                    tuner.explore(model, number)
                if number > _ROUNDS - _ROUNDS_AVERAGED:
                    late.append(model.weights)
                advance(1)
            start = contents.with_decoding(reordering=model.decoding.reordering)
            choices = ()
        # Late rounds differ by noise. Their mean holds up better on new text than the best one.
        mean = {name: round(fmean(weights[name] for weights in late), 6) for name in late[0]}
        last = _Trial.of(sentences, start.with_weights(mean))
        # The finished weights may make use of jumps that the early ones could not.
        looser = tuner.loosened(last, reorderings)
        last = tuner.tightened(last, reorderings) if looser is last else looser
    best = max(last, *reversed(untuned), key=lambda trial: trial.quality)
    if best.contents.decoding.repairs:
        unaided = _without_repairs(best, sentences)
        if unaided.quality >= max(best.quality - WORTHWHILE_GAIN, untuned[0].quality):
            best = unaided
    before, after = (reported(metric, trial.quality) for trial in (untuned[0], best))
    log.info("%s on the development set: %.2f before tuning, %.2f after, with --reorder %s",
             settings.metric, before, after, best.contents.decoding.reordering)  # fmt: skip
    record = {"optimizer": settings.optimizer, "metric": settings.metric, "seed": settings.seed}
    record |= {"pairs": len(sentences), "before": before, "after": after}
    config = best.contents.decoding
    if isinstance(config, PhraseConfig):
        calibration, figures = calibrated(best.contents, dev)
        config, record = replace(config, calibration=calibration), record | figures
    if not _stays_narrow(best, sentences):
        config = config.under(config.reordering)
    return Tuned(best.contents.weights, config, record)


def reported(metric: int, quality: float) -> float:
    """Return a quality as its metric is usually given."""
    return round(100 * (1 - quality if metric == WER else quality), 2)


def _without_repairs(trial: _Trial, sentences: DevSet) -> _Trial:
    """Return the trial without near matches. Only sentences that have one are decoded again."""
    model, counts, among = trial.contents, trial.counts.copy(), sentences.with_near_matches()
    if among.any():
        barred = model.with_weights({**model.weights, MEMORY_FEATURES[0]: _NEVER})
        counts[among] = sentences.best_counts(barred, among=among)
    return _Trial.of(sentences, model.with_decoding(repairs=False), counts)


def _stays_narrow(trial: _Trial, sentences: DevSet) -> bool:
    """Return whether a model with the narrow beam would gain little from the usual one."""
    model = trial.contents
    if not is_narrow(model) or len(sentences) < _PAIRS_TO_RULE_OUT_JUMPS:
        return False
    needed = sentences.quality(sentences.best_counts(model, 4 * NARROW_BEAM)) - WORTHWHILE_GAIN
    # Tuning's own beam is narrower still.
    return (
        trial.quality > needed
        or sentences.quality(sentences.best_counts(model, NARROW_BEAM)) > needed
    )


def quality_at_best_length(contents: Contents, dev: tuple[Sequence[str], Sequence[str]]) -> float:
    """Return a model's mean of BLEU and chrF on some pairs, under its best word penalty."""
    sources, targets = (side[:_QUICK_PAIRS] for side in dev)
    sentences = DevSet(contents, sources, targets, BLEU_AND_CHRF, current().resources.jobs)
    weights = np.array([contents.weights[name] for name in contents.features])
    axis = (np.array(contents.features) == WORDS).astype(float)
    lists = sentences.decode(contents, _LIST_SIZE, sampled=True)
    return mert.line_search(lists, BLEU_AND_CHRF, weights, axis)[1]


class _Tuner:
    def __init__(self, dev: DevSet, settings: Tuning, random: np.random.Generator) -> None:
        self.dev = dev
        self._optimise = OPTIMISERS[settings.optimizer]
        self._random = random
        self._pool: Pool | None = None

    def try_out(self, contents: Contents) -> _Trial:
        """Decode with a model, and add its candidates to the pool."""
        lists = self.dev.decode(contents, _LIST_SIZE, sampled=True)
        self._pool = lists if self._pool is None else self._pool.merged(lists)
        return _Trial.of(self.dev, contents, lists.first_counts())

    def explore(self, contents: Contents, turn: int) -> None:
        """Add a model's candidates for the share of the sentences whose turn it is."""
        assert self._pool is not None
        shares = min(max(len(self.dev) // _LEAST_SHARE, 1), _MOST_SHARES)
        among = np.arange(len(self.dev)) % shares == turn % shares
        self._pool = self._pool.merged(self.dev.decode(contents, _LIST_SIZE, True, among))

    def choose_limit(
        self, model: Contents, tightest_first: Sequence[Reordering], first: Contents
    ) -> Contents:
        """Try out a model, and return it or the `first` one under the limit to go on with."""
        trial = self.try_out(model)
        if (chosen := self.loosened(trial, tightest_first, first)) is not trial:
            self.dev.fit_beam(chosen.contents)
            self.try_out(chosen.contents)
        return chosen.contents

    def improve(self, contents: Contents) -> Contents:
        assert self._pool is not None
        names = contents.features
        weights = np.array([contents.weights[name] for name in names])
        free = _varies(self._pool) & (np.array(names) != UNKNOWN_WORDS)
        if not free.any():
            return contents
        tuned = self._optimise(
            self._pool, self.dev.metric, weights, free, self._random, self.dev.jobs
        )
        # BLEU falls steeply once the output is too short, and few words are unknown. Small steps
        # miss both, so these features get an exact line search each.
        for name in TRANSLITERATED, SPLIT, WORDS:
            if (axis := free * np.equal(names, name)).any():
                step = mert.line_search(self._pool, self.dev.metric, tuned, 1.0 * axis)[0]
                tuned += np.clip(step, -_LONGEST_LINE_STEP, _LONGEST_LINE_STEP) * axis
        tuned = weights + _STEP * (tuned - weights)
        # Only ratios matter. Holding the language models' total weight keeps costs in their units.
        anchors = [names.index(lm.features[0]) for lm in with_role(contents.parts, "lm")]
        growth = tuned[anchors].sum() / (weights[anchors].sum() or np.inf)
        if 0.2 < growth < 5:
            tuned[free] /= growth
        return contents.with_weights(dict(zip(names, tuned.round(6).tolist(), strict=True)))

    def loosened(
        self, trial: _Trial, tightest_first: Sequence[Reordering], first: Contents | None = None
    ) -> _Trial:
        """Loosen a trial's limit for as long as that gains.

        Weights fitted to one limit can be poor under a looser one, so the `first` ones compete too.
        """
        present, best = trial.contents.decoding.reordering.limit, trial
        for limit in (limit for limit in tightest_first if limit.limit > present):
            trials = (self._under(model, limit) for model in (trial.contents, first) if model)
            better = next((t for t in trials if t.quality > best.quality + WORTHWHILE_GAIN), None)
            if not better:
                break
            best = better
        return best

    def tightened(self, trial: _Trial, tightest_first: Sequence[Reordering]) -> _Trial:
        """Tighten a trial's limit for as long as that loses nothing."""
        present, best = trial.contents.decoding.reordering.limit, trial
        for limit in (limit for limit in reversed(tightest_first) if limit.limit < present):
            tighter = self._under(trial.contents, limit)
            if tighter.quality < trial.quality:
                break
            best = tighter
        return best

    def _under(self, model: Contents, limit: Reordering) -> _Trial:
        return _Trial.of(self.dev, model.with_decoding(reordering=limit))


def _varies(pool: Pool) -> Array:
    """Mark the features that tell any two candidates of a sentence apart."""
    starts = pool.offsets[:-1]
    spread = np.maximum.reduceat(pool.features, starts) - np.minimum.reduceat(pool.features, starts)
    return spread.max(axis=0) > 1e-4

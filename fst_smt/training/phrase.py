"""Models that are a table of phrase pairs, composed with a language model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fst_smt.arrays import Array
from fst_smt.files import PathLike
from fst_smt.fst.part import Weights
from fst_smt.model.contents import Contents
from fst_smt.progress import stage
from fst_smt.reordering.orientation import Orientation
from fst_smt.search.parts import DISTORTION
from fst_smt.training.corpus import Corpus
from fst_smt.training.ngrams import TargetModels, target_models
from fst_smt.training.phrase_table import TablePlan, phrase_table
from fst_smt.training.settings import Settings
from fst_smt.training.translator import Job, train_translator
from fst_smt.translation.phrase import FEATURES
from fst_smt.translation.segments.em import Rounds
from fst_smt.translation.segments.markov import Markov, segment_costs
from fst_smt.translation.table import PHRASES, UNKNOWN_WORDS, WORDS, Entries

# Between what tuning finds for several corpora and languages.
_DEFAULT_WEIGHTS = {
    **dict(zip(FEATURES, [0.6, 0.25, 0.75, 0.3], strict=True)),
    WORDS: -1.7,
    PHRASES: -0.7,
    UNKNOWN_WORDS: 100.0,
    DISTORTION: 0.15,
}
_ORIENTATION_WEIGHT = 0.6
_MOST_ROUNDS = 10


def train(inputs: Sequence[PathLike], settings: Settings) -> Contents:
    return train_translator(Corpus.read(inputs, settings), build)


def train_phmm(inputs: Sequence[PathLike], settings: Settings) -> Contents:
    return train_translator(Corpus.read(inputs, settings), lambda job: _build_markov(job, "phmm"))


def train_phsmm(inputs: Sequence[PathLike], settings: Settings) -> Contents:
    return train_translator(Corpus.read(inputs, settings), lambda job: _build_markov(job, "phsmm"))


def build(job: Job) -> Contents:
    settings = job.settings
    target = target_models(job.corpus.target.vocabulary, job.bitext.target, settings)
    weights, orientations = _DEFAULT_WEIGHTS | target.weights, []
    if settings.orientation == "lexicalised":
        orientations = [Orientation(hierarchical=settings.orientation_by == "hierarchical")]
        weights |= dict.fromkeys(orientations[0].features, _ORIENTATION_WEIGHT)
    plan = TablePlan(
        job.bitext,
        FEATURES,
        settings.phrase_smoothing,
        settings.orientation_by if orientations else None,
    )
    rounds: dict[str, int] = {}
    if settings.semi_markov != "none":
        for way in "inverse", "direct":
            weights[f"semi_markov_{way}"] = weights[f"phrase_{way}"]
            if settings.semi_markov == "replace":
                del weights[f"phrase_{way}"]
            else:
                weights[f"semi_markov_{way}"] = weights[f"phrase_{way}"] = (
                    weights[f"phrase_{way}"] / 2
                )

        def with_semi_markov(entries: Entries) -> Entries:
            for way in "inverse", "direct":
                costs = sum(_segment_costs(job, entries, "phsmm", way, rounds))
                entries = entries.with_feature(f"semi_markov_{way}", np.asarray(costs))
            return entries.with_only([name for name in entries.features if name in weights])

        plan = replace(plan, rescore=with_semi_markov)
    contents = _contents("phrase", job, plan, target, weights).noting(settings=rounds)
    return replace(contents, orientations=tuple(orientations))


def _build_markov(job: Job, kind: str) -> Contents:
    """p(source | target) p(target), with a weight on each factor and on the output's length."""
    target = target_models(job.corpus.target.vocabulary, job.bitext.target, job.settings)
    names = ["phrase_inverse", *["lengths"] * (kind == "phsmm")]
    rounds: dict[str, int] = {}

    def trained(entries: Entries) -> Entries:
        costs = _segment_costs(job, entries, kind, "inverse", rounds)
        entries = entries.with_only([])
        for name, values in zip(names, costs, strict=False):
            entries = entries.with_feature(name, values)
        return entries

    weights = {**dict.fromkeys(names, 1.0), **target.weights}
    weights |= {WORDS: -0.5, PHRASES: 0.0, UNKNOWN_WORDS: 100.0, DISTORTION: 0.5}
    plan = TablePlan(job.bitext, FEATURES, rescore=trained)
    return _contents(kind, job, plan, target, weights).noting(settings=rounds)


def _segment_costs(
    job: Job, entries: Entries, kind: str, way: str, rounds: dict[str, int]
) -> list[Array]:
    """Each pair's phrase and length costs, trained by EM. Notes in `rounds` how many it took."""
    settings, key = job.settings, f"rounds_{way}"
    model = Markov(
        kind == "phsmm", settings.lengths == "learnt", settings.ibm1_share, way == "direct"
    )
    plan = Rounds(
        job.sides[0].size,
        job.chosen.get(key, _MOST_ROUNDS),
        settings.cores,
        settings.training == "viterbi",
    )
    with stage(f"training the {way} segment model"):
        *costs, rounds[key] = segment_costs(
            model, job.bitext, job.with_dev(*job.sides), entries, plan
        )
    return costs


def _contents(
    kind: str, job: Job, plan: TablePlan, target: TargetModels, weights: Weights
) -> Contents:
    parts = {"table": phrase_table(job, plan, target, weights), **target.parts}
    vocabularies = {**job.corpus.vocabularies, "target": target.vocabulary}
    return Contents(kind, job.settings.tokens, vocabularies, parts).with_weights(weights)

"""Training an orientation classifier on a corpus' phrase pairs.

Alrajeh, "Large-Scale Reordering Models for Statistical Machine Translation".
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fst_smt.align.pairs import keys_of, sides_of
from fst_smt.arrays import Array, Ragged
from fst_smt.classify import selection
from fst_smt.classify.learners import Hyperparameters, Linear, Predictor, learn
from fst_smt.classify.learners.groups import learn_by_group
from fst_smt.classify.learners.svm import learn_from_stream
from fst_smt.fst.machine import Machine, from_start, make_arcs
from fst_smt.fst.part import Part
from fst_smt.kinds.phrase.additions import Addition
from fst_smt.kinds.phrase.orientation.examples import (
    Occurrences,
    count_sentences,
    keep_features,
    merge_repeats,
    number_features,
)
from fst_smt.kinds.phrase.orientation.streaming import Stream
from fst_smt.kinds.phrase.settings import BY_PHRASE, ONE_PASS, Orienting
from fst_smt.reordering.classifier import (
    CONTEXT,
    Shifts,
    context_vocabulary,
    template_labels,
    to_transducer,
)
from fst_smt.reordering.orientation import DIRECTIONS, Orientation
from fst_smt.reordering.templates import FEATURE_SETS, LINKS, Template
from fst_smt.text.vocabulary import RESERVED, Vocabulary
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.extraction import extract
from fst_smt.translation.giati import Joint
from fst_smt.work import blocks
from fst_smt.work.space import current
from fst_smt.workers import thread_map

_SCHEMES = {3: "msd", 4: "mslr", 5: "distance"}
# These bound the memory. Short pairs, which a search mostly uses, are the last to be left out.
_MOST_TOKENS, _MOST_VALUES = 4_000_000, 32_000_000
_FEWEST_SENTENCES = 4
_SHARE_BY_INFORMATION = 0.5
_NEGLIGIBLE = 0.2  # A smaller weight is not worth an arc.
_FEW_FEATURES = 10_000  # A tiny corpus gives only small weights, so half that limit applies.
_STRENGTH, _SVM_STRENGTH = 0.1, 0.01
_SUB_MODEL_STRENGTH = 1.0  # A sub-model has few examples, and so takes longer steps.
_NEGLIGIBLE_IN_SUB_MODEL = 0.01
_ROUNDS = 3


def orientation_of(settings: Orienting) -> Orientation:
    scheme = _SCHEMES[settings.orientation_classes]
    is_hierarchical = unit_of(settings) == "hierarchical"
    return Orientation("classifier", scheme, hierarchical=is_hierarchical, values="softmax")


def unit_of(settings: Orienting) -> str:
    """Return what orientations are taken against. Distances need the last word, not a block."""
    return "word" if settings.orientation_classes == 5 else settings.orientation_by


def single_links(joint: Joint, vocabularies: Mapping[str, Vocabulary]) -> Addition:
    """Return the part LINKS, which maps each bilingual symbol to each of its links."""
    symbols = joint.source.row_numbers()
    ends = joint.source.values, joint.target.values[symbols]
    pairs, links = np.unique(keys_of(*ends), return_inverse=True)
    names = Joint(joint.sentences, *map(Ragged.singles, sides_of(pairs)))
    arcs = make_arcs(symbols + len(RESERVED), links + len(RESERVED), 0, 0)
    return Addition(
        {LINKS: Part("orientation", "joint", LINKS, from_start(arcs))},
        {LINKS: names.vocabulary(vocabularies["source"], vocabularies["target"])},
    )


def sample_occurrences(
    bitext: Bitext, symbols: Array, links: Machine, settings: Orienting
) -> Occurrences:
    """Extract phrase pairs, and keep a sample that fits in memory.

    `symbols` and `links` are as in `Occurrences`.
    """
    if len(symbols) > _MOST_TOKENS:
        pairs = bitext.target.spaced_rows(_MOST_TOKENS)
        symbols = Ragged(symbols, bitext.target.offsets).take(pairs).values
        bitext = bitext.take(pairs)
    found = extract(bitext, settings.longest_phrase, unit_of(settings))
    most = _MOST_VALUES // FEATURE_SETS[settings.orientation_features].usual_size
    if len(found) > most:
        lots = np.random.default_rng(settings.seed).random(len(found), np.float32)
        lots *= np.maximum(found["source_length"], found["target_length"])
        found = found[lots <= np.partition(lots, most)[most]]
    return Occurrences(bitext, symbols, found, links)


class Examples(NamedTuple):
    """A row for each occurrence, the classes of each direction, and the key of each column."""

    matrix: csr_array
    classes: list[Array]
    keys: Array

    @classmethod
    def of(
        cls,
        occurrences: Occurrences,
        classes: list[Array],
        known: int,
        templates: Sequence[Template],
        shifts: Shifts,
    ) -> "Examples":
        """Keep the features that are frequent in the first `known` rows. Column 0 is always 1."""
        rows, keys = number_features(occurrences, template_labels(templates), shifts)
        counts = count_sentences(rows, occurrences.sentences()[:known], len(keys))
        is_kept = counts >= min(_FEWEST_SENTENCES, counts.max(initial=0))
        rows, keys = keep_features(rows, is_kept), keys[is_kept]
        values = np.empty(len(rows.values), np.float32)
        columns, offsets = merge_repeats(rows, len(keys), values)
        sparse = values[: len(columns)], columns, offsets.astype(np.int32)
        return cls(csr_array(sparse, (rows.size, len(keys))), classes, keys)


def orientation_examples(
    occurrences: Occurrences, known: int, shifts: Shifts, settings: Orienting
) -> Examples:
    """Return the occurrences as examples, with features selected on the first `known`."""
    model = orientation_of(settings)
    templates = FEATURE_SETS[settings.orientation_features].templates
    ways = [occurrences.classes(way, model.scheme) for way in DIRECTIONS[model.direction]]
    matrix, _, keys = examples = Examples.of(occurrences, ways, known, templates, shifts)
    if settings.orientation_selection == "frequency" or not known:
        return examples
    is_kept = np.arange(len(keys)) == 0
    for classes in ways:
        is_kept |= _selected(matrix[:known], classes[:known], settings)
    return Examples(matrix[:, is_kept], ways, keys[is_kept])


def _selected(matrix: csr_array, classes: Array, settings: Orienting) -> Array:
    count = settings.orientation_classes
    if settings.orientation_selection == "information":
        return selection.by_information(matrix, classes, count, _SHARE_BY_INFORMATION)
    return selection.by_l1(matrix, classes, count, Hyperparameters(seed=settings.seed))


def learner_options(learner: str, settings: Orienting) -> Hyperparameters:
    """Return a learner's settings. The perceptron's margins are those of the thesis.

    Two classes that are both not monotone need only half the margin.
    """
    classes = range(settings.orientation_classes)
    distances = tuple(
        tuple(0.0 if a == b else 0.5 if a and b else 1.0 for b in classes) for a in classes
    )
    strength = _SVM_STRENGTH if learner.startswith("svm") else _STRENGTH
    strength = _SUB_MODEL_STRENGTH if learner == BY_PHRASE else strength
    return Hyperparameters(strength, _ROUNDS, settings.seed, distances=distances)


def train_classifier(
    learner: str,
    bitext: Bitext,
    symbols: Array,
    links: Machine,
    shifts: Shifts,
    settings: Orienting,
) -> Machine:
    """Train the model `orientation_of(settings)`, and return its transducer."""
    if learner == ONE_PASS:
        return _in_one_pass(bitext, symbols, links, shifts, settings)
    occurrences = sample_occurrences(bitext, symbols, links, settings)
    examples = orientation_examples(occurrences, len(occurrences.records), shifts, settings)
    count, options = settings.orientation_classes, learner_options(learner, settings)
    if learner == BY_PHRASE and len(occurrences.records):
        phrases = occurrences.source_phrases()
        phrases = phrases._replace(values=phrases.values + shifts.source)
        return _sub_models(examples, phrases, count, options)
    return fitted(learner, examples, count, options)


def _in_one_pass(
    bitext: Bitext, symbols: Array, links: Machine, shifts: Shifts, settings: Orienting
) -> Machine:
    """Train on every phrase pair of the corpus, a block of sentences at a time (algorithm 8)."""
    stream = Stream(bitext, symbols, links, shifts, settings, unit_of(settings))
    if settings.orientation_selection == "frequency":
        keys = stream.frequent_features(_FEWEST_SENTENCES)
    else:
        sample = sample_occurrences(bitext, symbols, links, settings)
        keys = np.sort(orientation_examples(sample, len(sample.records), shifts, settings).keys)
        del sample
    model, options = orientation_of(settings), learner_options(ONE_PASS, settings)
    count, ways = settings.orientation_classes, DIRECTIONS[model.direction]
    learnt = [
        learn_from_stream(stream.examples(keys, way, model.scheme), len(keys), count, options)
        for way in ways
    ]
    kept_keys, kept_costs = [keys[:0]], [np.zeros((0, len(ways) * count), np.float32)]
    for block in blocks(len(keys)):
        costs = np.hstack([_costs(linear, block) for linear in learnt])
        kept_keys.append(keys[block][costs.any(axis=1)])
        kept_costs.append(costs[costs.any(axis=1)])
    return to_transducer(np.concatenate(kept_keys), np.concatenate(kept_costs))


def _sub_models(
    examples: Examples, phrases: Ragged, count: int, options: Hyperparameters
) -> Machine:
    """Train a perceptron for each frequent source phrase, and one for all others (section 3.2.2).

    `phrases` has each example's source phrase, in the classifier's labels.
    """
    (matrix, ways, keys), groups = examples, phrases.row_ids()
    models = [learn_by_group("perceptron", matrix, way, count, groups, options) for way in ways]
    owners, features = np.divmod(models[0].pairs, len(keys) + 1)
    shared = np.hstack([_costs(model.shared, slice(0, len(keys))) for model in models])
    if not len(owners):
        return to_transducer(keys, shared)
    specific = np.hstack([_costs(model.specific, slice(0, len(owners)), 0) for model in models])
    # Each phrase's last feature is its bias, and its first is the one that is always 1.
    specific[features == 0] += specific[features == len(keys)]
    specific[np.abs(specific) < _NEGLIGIBLE_IN_SUB_MODEL] = 0
    is_kept = (features < len(keys)) & specific.any(axis=1)
    paths = phrases.take(np.unique(groups, return_index=True)[1][owners[is_kept]])
    paths = paths._replace(offsets=np.pad(paths.offsets, (len(keys), 0)))
    all_keys = np.append(keys, keys[features[is_kept]])
    return to_transducer(all_keys, np.vstack([shared, specific[is_kept]]), paths)


def _costs(learnt: Predictor, features: slice, negligible: float = _NEGLIGIBLE) -> Array:
    """Return some features' cost of each class against the first. Feature 0 takes the bias."""
    assert isinstance(learnt, Linear)
    weights = learnt.weights[features].copy()
    negligible /= 2 if len(learnt.weights) < _FEW_FEATURES else 1
    if features.start == 0:
        weights[0] += learnt.bias
    costs = weights[:, :1] - weights
    costs[np.abs(costs) < negligible] = 0
    return costs


def fitted(learner: str, examples: Examples, count: int, options: Hyperparameters) -> Machine:
    """Train a classifier, and return the transducer of each class' cost against the first."""
    matrix, ways, keys = examples
    if not matrix.shape[0]:
        return to_transducer(keys, np.zeros((0, 1)))

    def costs_of(classes: Array) -> Array:
        return _costs(learn(learner, matrix, classes, count, options), slice(0, len(keys)))

    return to_transducer(keys, np.hstack([*thread_map(costs_of, ways, current().resources.jobs)]))


def classifier_part(
    name: str, classifier: Machine, classes: Sequence[str], vocabularies: Mapping[str, Vocabulary]
) -> Addition:
    """Return the part with its classes, and the vocabulary CONTEXT that all classifiers read."""
    context = vocabularies[CONTEXT] if CONTEXT in vocabularies else context_vocabulary(vocabularies)
    return Addition(
        {name: Part("orientation", CONTEXT, name, classifier)},
        {CONTEXT: context, name: Vocabulary(classes)},
    )


def classifier_addition(
    model: Orientation, classifier: Machine, vocabularies: Mapping[str, Vocabulary], weight: float
) -> Addition:
    part = classifier_part(model.name, classifier, model.features, vocabularies)
    return part | Addition(weights=dict.fromkeys(model.features, weight), orientations=(model,))

"""Training the phrase-based model: a table, language models and reordering models.

Koehn, Och and Marcu (2003), "Statistical Phrase-Based Translation". `train` settles the open
settings, aligns and tunes; `build` estimates one model, as `Plan` lays it out.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import call, or_

import numpy as np

from fst_smt.arrays import Ragged
from fst_smt.errors import UsageError
from fst_smt.files import PathLike
from fst_smt.kinds.markov.trainer import with_semi_markov
from fst_smt.kinds.phrase.additions import Addition
from fst_smt.kinds.phrase.class_models import class_models
from fst_smt.kinds.phrase.compounds import share_seen_once, split_compounds, split_into_parts
from fst_smt.kinds.phrase.letters import letter_models
from fst_smt.kinds.phrase.network import network_addition, without_idle_network
from fst_smt.kinds.phrase.orientation.classifier import (
    classifier_addition,
    orientation_of,
    single_links,
    train_classifier,
)
from fst_smt.kinds.phrase.orientation.examples import MERGED_LINKS
from fst_smt.kinds.phrase.orientation.preordering import preordering
from fst_smt.kinds.phrase.orientation.sparse import tune_with_sparse
from fst_smt.kinds.phrase.plan import Plan
from fst_smt.kinds.phrase.presets import PRESETS
from fst_smt.kinds.phrase.remembering import with_pairs
from fst_smt.kinds.phrase.settings import LINEAR_LEARNERS, Orienting, PhraseSettings
from fst_smt.progress import expect_steps, muted, stage, step
from fst_smt.reordering.classifier import Shifts
from fst_smt.reordering.orientation import Orientation
from fst_smt.reordering.templates import LINKS
from fst_smt.store.configs import PhraseConfig
from fst_smt.store.contents import Contents
from fst_smt.text.vocabulary import Vocabulary
from fst_smt.training.alignment import aligned_text
from fst_smt.training.conversions import without_conversions
from fst_smt.training.corpus import Corpus, Lines
from fst_smt.training.ngrams import FurtherLms, target_lms
from fst_smt.training.phrase_table import TableBuilder
from fst_smt.training.settings.base import AUTO
from fst_smt.training.translator import (
    Built,
    TrainingData,
    train_and_tune,
    tune_dense,
    tuning_steps,
)
from fst_smt.training.tuning.devset import NARROW_BEAM
from fst_smt.training.tuning.loop import quality_at_best_length
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.composed import Extents
from fst_smt.translation.giati import Joint
from fst_smt.translation.letter_scores import LetterScores
from fst_smt.translation.table import Entries, build_table
from fst_smt.translation.tuples import label_tuples
from fst_smt.translation.unaligned import link_unaligned_words
from fst_smt.translation.words.prefixes import link_prefixes
from fst_smt.translation.words.triggers import Negations, link_triggers
from fst_smt.work import cached_stage
from fst_smt.work.space import current
from fst_smt.workers import thread_map

_ORIENTATION_WEIGHT = 0.5
# Each technique is worth its time once this share of the tokens are words seen once.
_FOR_LETTERS, _FOR_SEGMENTATIONS, _FOR_PARTS = 0.03, 0.05, 0.08
_MOST_FOR_LETTERS = 1_000_000  # This counts source tokens.


def train(inputs: Sequence[PathLike], settings: PhraseSettings) -> Contents:
    if settings.sparse_orientation and not settings.tune:
        raise UsageError("--sparse-orientation needs tuning. Leave out --no-tune.")
    expect_steps(3 + tuning_steps(settings) + bool(settings.mono or settings.lm))
    with step("reading the corpus"):
        data, splitter, settings = _settled(inputs, settings)
    with step("aligning words"):
        bitext = aligned(data.corpus, settings)
    further = FurtherLms.of(data.corpus, settings)
    choices = "orientation", "word_parts", "letters", "network"
    settled = {name: getattr(settings, name) for name in choices}

    def build_with_splitter(data: TrainingData) -> Built:
        model, rounds = build(data, bitext, further, settings)
        return splitter.added_to(model), {**rounds, **settled}

    tuner = tune_with_sparse if settings.sparse_orientation else tune_dense
    model = train_and_tune(data, settings, build_with_splitter, tuner, **further.fingerprints)
    model = without_idle_network(model)
    training = settings.recorded() | model.provenance["settings"] | {"tokens": settings.tokens}
    return (
        model.with_decoding(training=training, has_links=settings.has_links)
        if settings.pairs
        else model
    )


def _settled(
    inputs: Sequence[PathLike], settings: PhraseSettings
) -> tuple[TrainingData, Addition, PhraseSettings]:
    """Return the first model's data, its splitter, and the settings with no choice left open."""
    preset = PRESETS[settings.preset]
    runs = settings.tuning_runs or preset.tuning_runs
    orientation = settings.orientation or preset.orientation
    settings = replace(settings, tuning_runs=runs, orientation=orientation)
    # Files of links have a line for each pair, and none for a dictionary's entries.
    dictionary = None if settings.has_links else settings.dictionary
    corpus = Corpus.read(inputs, settings, dictionary=dictionary)
    dev = corpus.read_dev(settings.dev)
    if settings.word_parts == AUTO:
        parts_help = _parts_help(corpus, dev, settings)
        settings = replace(settings, word_parts="yes" if parts_help else "no")
    corpus, splitter = with_splitter(corpus, settings)
    data = TrainingData.first(corpus, settings, dev)
    if settings.letters == AUTO:
        settings = replace(settings, letters="yes" if _letters_help(data, settings) else "no")
    if settings.network == AUTO:
        is_wanted = preset.network and settings.tune and data.dev
        settings = replace(settings, network="yes" if is_wanted else "no")
    return data, splitter, settings


def with_splitter(
    corpus: Corpus, settings: PhraseSettings, is_linked: bool = False
) -> tuple[Corpus, Addition]:
    """Return the corpus with its rare words split, and the splitter for unknown words."""
    if not settings.split:
        return corpus, Addition()
    if settings.word_parts != "yes":
        return split_compounds(corpus, settings.has_links or is_linked)
    if settings.has_links:
        raise UsageError("--word-parts yes changes the words that your links count. Give only one.")
    return split_into_parts(corpus)


def _parts_help(corpus: Corpus, dev: Lines | None, settings: PhraseSettings) -> bool:
    """Return whether a quick model translates held-out pairs better with word parts than without.

    That is tried only if many words of new text will be unknown.
    """
    is_free = settings.split and not settings.has_links
    if not (is_free and settings.tune and settings.tokens in ("words", "space")):
        return False
    if share_seen_once(corpus.source) < _FOR_PARTS:
        return False
    quick = replace(
        settings, preset="fast", orientation="lexicalised", semi_markov="none", letters="no"
    )
    quick = replace(quick, pairs=False, network="no")
    with stage("trying word parts"), muted():
        data, scores = TrainingData.first(corpus, quick, dev), []
        if not data.dev:
            return False
        for choice in "no", "yes":
            split, splitter = with_splitter(corpus, replace(quick, word_parts=choice))
            counted = np.isin(split.usable, corpus.usable[data.counted])
            further = FurtherLms(split.target.vocabulary, [], {})
            model, _ = build(TrainingData(split, counted), aligned(split, quick), further, quick)
            scores.append(quality_at_best_length(splitter.added_to(model), data.dev))
    return scores[1] > scores[0]


def _letters_help(data: TrainingData, settings: PhraseSettings) -> bool:
    """Return whether words are rare enough for letters to matter. Only tuning can weigh them."""
    is_default = PRESETS[settings.preset].letters and settings.semi_markov == "none"
    if not (is_default and settings.tune and data.dev and settings.tokens in ("words", "space")):
        return False
    is_small = len(data.corpus.sides[0].values) <= _MOST_FOR_LETTERS
    return is_small and _rare_share(data.corpus) >= _FOR_LETTERS


def _rare_share(corpus: Corpus) -> float:
    return max(share_seen_once(corpus.source), share_seen_once(corpus.target))


def aligned(corpus: Corpus, settings: PhraseSettings) -> Bitext:
    has_rare_words = settings.word_parts == "yes" or _rare_share(corpus) >= _FOR_SEGMENTATIONS
    bitext = aligned_text(corpus, settings, settings.letters == "yes" and has_rare_words)
    if not settings.alignments:  # Words that the user left unaligned stay so.
        symbols = corpus.source.vocabulary.symbols, corpus.target.vocabulary.symbols
        links = cached_stage("linking unaligned words", link_unaligned_words, bitext)
        bitext = bitext._replace(links=links)
        links = cached_stage("linking prefixes", link_prefixes, bitext, symbols[0])
        bitext = bitext._replace(links=links)
        links = cached_stage("linking triggers", link_triggers, bitext, symbols)
        bitext = bitext._replace(links=links)
    return without_conversions(corpus, bitext)


def build(
    data: TrainingData, bitext: Bitext, further: FurtherLms, settings: PhraseSettings
) -> Built:
    """Estimate one model, with its initial weights, from the pairs that `data` marks."""
    plan, preset = Plan.of(settings, bitext), PRESETS[settings.preset]
    corpus, bitext = data.corpus, bitext.take(data.counted)
    vocabularies = {**corpus.vocabularies, "target": further.vocabulary}
    sides = [*corpus.vocabularies.values()]

    # Language models: over words, and over classes of words and of bilingual symbols.
    lms = target_lms(bitext.target, len(corpus.target.vocabulary), further, plan.ngrams)
    texts, joint, added = {"target": bitext.target}, None, Addition()
    if plan.pairs_words:
        # A symbol that stood for all rare ones would hide its links.
        joint = cached_stage("pairing words", label_tuples, bitext, 1 if plan.single_links else 2)
        texts["joint"], added = joint.sentences, _spelling(joint, vocabularies)
    vocabularies |= added.vocabularies
    added |= class_models(plan.class_models, texts, vocabularies)
    # The weights of all language models sum to 1. The table is pruned by the word models alone,
    # so there these have the whole weight.
    lm_weights, share = dict.fromkeys(lms, 1 / len(lms)), 1 - sum(added.weights.values())
    added |= Addition(weights={name: share * weight for name, weight in lm_weights.items()})

    # Reordering models, and letter models for unknown words.
    written = joint.sentences if joint else bitext.target
    links = single_links(joint, vocabularies) if joint and plan.single_links else Addition()
    learners = [partial(_orientation_model, bitext, written, links, vocabularies, settings)]
    if preset.preordering and settings.reorder != "none":
        seen = vocabularies | links.vocabularies
        learners.append(partial(preordering, bitext, seen, settings.seed))
    with stage("training the reordering models"):  # Each learns on cores of its own.
        added = reduce(or_, thread_map(call, learners, current().resources.jobs), added | links)
    if settings.letters == "yes" and settings.split:
        added |= cached_stage("mining transliterations", letter_models, bitext, sides)
    if joint and settings.network == "yes":
        added |= network_addition(bitext, joint, sides, settings.seed)

    # The phrase table.
    counting, weights = plan.counting, plan.weights | lm_weights
    if not settings.alignments:
        counting = replace(counting, negations=Negations.of(bitext, [s.symbols for s in sides]))
    if plan.drops_composed:
        counting = replace(counting, extents=Extents.of(bitext))
    if settings.letters == "yes":
        counting = replace(counting, letters=LetterScores.of(bitext, [s.symbols for s in sides]))
    symbols = joint.sentences.values if joint else None
    builder = TableBuilder(
        plan.features, corpus.balance, weights, symbols, plan.translations, plan.quantises
    )
    rounds: dict[str, int] = {}
    if settings.semi_markov == "none":
        table = builder.counted_table(bitext, counting, lms.values())
    else:
        pairs = builder.all_pairs(bitext, counting)
        pairs, rounds = with_semi_markov(pairs, data, bitext, settings)
        pairs = pairs.with_only([name for name in pairs.features if name in weights])
        table = builder.table_of(pairs, lms.values())

    config = PhraseConfig(early_distortion=settings.early_distortion, whole_beam=preset.beam)
    config = config.under(settings.first_reordering)
    if preset.tries_narrow_beam and plan.is_compact and settings.tune and data.dev:
        config = replace(config, beam=NARROW_BEAM)  # Tuning widens it unless it is enough.
    parts = {"table": table, **lms}
    model = Contents("phrase", settings.tokens, vocabularies, parts, weights, config)
    model = added.added_to(model)
    return with_pairs(model, data, bitext, written) if settings.pairs else model, rounds


def _spelling(joint: Joint, vocabularies: dict[str, Vocabulary]) -> Addition:
    """Return the transducer from bilingual symbols to the target words that they stand for."""
    part = build_table(Entries(joint.labels, joint.target), "spelling", "joint", "target")
    symbols = joint.vocabulary(vocabularies["source"], vocabularies["target"])
    return Addition({"spelling": part}, {"joint": symbols})


def _orientation_model(
    bitext: Bitext,
    written: Ragged,
    links: Addition,
    vocabularies: dict[str, Vocabulary],
    settings: PhraseSettings,
) -> Addition:
    """Return the orientation classifier. A lexicalised model adds only weights: its scores are
    counted with the table, and stored there.
    """
    if settings.orientation == "lexicalised":
        model = Orientation(hierarchical=settings.orientation_by == "hierarchical")
        weights = dict.fromkeys(model.features, _ORIENTATION_WEIGHT)
        return Addition(weights=weights, orientations=(model,))
    if settings.orientation not in LINEAR_LEARNERS:
        return Addition()
    classifier = cached_stage(
        "training the orientation classifier",
        train_classifier,
        settings.orientation,
        bitext,
        written.values,
        links.parts[LINKS].machine if links.parts else MERGED_LINKS,
        Shifts.of(vocabularies),
        settings.only(Orienting),
    )
    model, vocabularies = orientation_of(settings), vocabularies | links.vocabularies
    return classifier_addition(model, classifier, vocabularies, _ORIENTATION_WEIGHT)

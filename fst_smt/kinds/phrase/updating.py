"""Estimating a phrase model again from its pairs and its tail. It keeps its weights."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, repeat
from typing import Any

import numpy as np

from fst_smt.align.links import Links
from fst_smt.errors import Error
from fst_smt.formats.sides import Original, one_line
from fst_smt.kinds.phrase.additions import Addition
from fst_smt.kinds.phrase.orientation.sparse import SPARSE
from fst_smt.kinds.phrase.settings import PhraseSettings
from fst_smt.kinds.phrase.trainer import aligned, build, with_splitter
from fst_smt.memory.pairs import Pairs
from fst_smt.memory.tail import Tail, is_entry, is_phrase
from fst_smt.progress import expect_steps, step
from fst_smt.store.configs import PhraseConfig
from fst_smt.store.contents import Contents
from fst_smt.store.roles import NETWORK, output_features, with_role
from fst_smt.store.tail import CERTAIN, TailPair, checksum, latest_of
from fst_smt.text.packed import PackedLines
from fst_smt.training.corpus import Corpus, fingerprints
from fst_smt.training.lm_sources import WordModel, unite
from fst_smt.training.ngrams import FurtherLms
from fst_smt.training.settings.base import options_of
from fst_smt.training.translator import TRAINING, TrainingData
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.words.lexicon import Lexicon
from fst_smt.work import working


def estimated(
    contents: Contents,
    given: Mapping[str, Any],
    name: str,
    corpus: Sequence[TailPair] = (),
    dropped: Collection[int] = (),
) -> Contents:
    """Return the model of its pairs but the `dropped`, of its tail, and of a further `corpus`.

    `given` are settings for this run, such as `jobs`.
    """
    if SPARSE in contents.parts:
        raise Error(f"{name} has sparse features, which need tuning. Compile it again.")
    old, latest = Pairs(contents.pairs), {*latest_of(contents.tail)}
    kept = (
        pair
        for pair in enumerate(zip(old, old.counts.tolist(), strict=True))
        if pair[0] not in dropped
    )
    later = [pair for pair in contents.tail if pair in latest] + [*corpus]
    new = {pair.original: None for pair in later if not old.has(pair.original)}
    pairs = chain(
        chain.from_iterable(repeat(*counted) for _, counted in kept),
        (p.original for p in later if p.original in new),
    )
    model = _from_pairs(contents, [*pairs], given)
    tail = [
        pair._replace(is_counted=pair.is_counted or pair.original in new)
        for pair in (*contents.tail, *corpus)
    ]
    assert isinstance(model.config, PhraseConfig)
    taken = {*model.config.from_databases} - {checksum(old[number]) for number in dropped}
    taken |= {checksum(pair) for pair in new}
    taken -= {checksum(pair.original) for pair in tail if not pair.database}
    model = model.with_decoding(from_databases=(*sorted(taken),))
    return replace(model, tail=(*_corrections(contents, model, tail),))


def recorded_settings(contents: Contents) -> dict[str, Any]:
    """Return the options of `compile` with which a model that keeps its pairs was trained."""
    assert isinstance(contents.config, PhraseConfig)
    # Beside its settings, a model records what its trainer chose, such as the rounds of EM.
    stored, known = contents.config.training.items(), options_of(PhraseSettings)
    return {name: tuple(v) if isinstance(v, list) else v for name, v in stored if name in known}


def _corrections(
    before: Contents, model: Contents, pairs: Sequence[TailPair]
) -> Iterator[TailPair]:
    """Yield the pairs that must stay in the tail, since the corpus would outvote them.

    Each keeps only the links of those corrected words that still hold.
    """
    corpus, tokeniser = Pairs(model.pairs), model.tokeniser
    lexicon = Lexicon(model.parts, model.vocabularies, model.pairs)
    teaching = (*(pair for pair in pairs if pair.links or is_entry(pair)),)
    tail = Tail(before.tokeniser, before.tokeniser, replace(before, tail=teaching))
    given = Counter(source for source, _ in {(p.place[0], p.target) for p in pairs})
    for pair in pairs:
        symbols = tail.reading.read(pair.source) if pair.links or is_entry(pair) else []
        terms = [p for p in tail.phrases(symbols, uses=1) if p.is_term and p.pair[:4] == pair[:4]]
        # A sentence matches itself as a whole, which makes it no term.
        terms = [t for t in terms if t.end - t.start < len(symbols) or is_phrase(pair)]
        labels = tokeniser.encode(symbols, model.vocabularies["source"]).tolist()
        terms = [
            term
            for term in terms
            if term.end > term.start + 1
            or is_entry(pair)
            or lexicon.translations(labels[term.start]) != [" ".join(term.words).lower()]
        ]
        rivals = {corpus[n].target for n in corpus.with_source(pair.source)} - {pair.target.strip()}
        if terms or rivals or given[pair.place[0]] > 1 or pair.stages > 1:
            is_same = len(tokeniser.read(pair.source)) == len(symbols)
            spans = [range(term.start, term.end) for term in terms if is_same]
            links = ((i, j, CERTAIN) for i, j, _ in pair.links if any(i in s for s in spans))
            yield pair._replace(links=(*links,))


def _from_pairs(
    contents: Contents, pairs: Sequence[Original], given: Mapping[str, Any]
) -> Contents:
    assert isinstance(contents.config, PhraseConfig)
    stored, has_links = contents.config.training, contents.config.has_links
    settings = PhraseSettings(**recorded_settings(contents) | dict(given))
    settings = replace(settings, network="yes" if NETWORK in contents.parts else "no")
    expect_steps(3)
    with working(settings.resources):
        with step("reading the corpus"):
            corpus, splitter = with_splitter(_corpus(pairs, settings), settings, has_links)
        with step("aligning words"):
            bitext = aligned(corpus, settings)
            if has_links:
                usable = [pairs[at] for at in corpus.usable.tolist()]
                bitext = _with_stored_links(bitext, usable, Pairs(contents.pairs))
        with step(TRAINING):
            data = TrainingData.whole(corpus, chosen=stored)
            model, _ = build(data, bitext, _further_lms(contents, corpus), settings)
            model = corpus.with_conventions(splitter.added_to(model))
    facts = {**contents.provenance["corpus"], **fingerprints(corpus.lines, settings.tokens)}
    estimated = ("vocabularies", "parts", "pairs", "conventions", "capitalise_after")
    for name in output_features(contents.parts):
        parts, words = {name: contents.parts[name]}, {name: contents.vocabularies[name]}
        model = Addition(parts, words, {name: contents.weights[name]}).added_to(model)
    contents = replace(contents, **{name: getattr(model, name) for name in estimated})
    return contents.with_weights(contents.weights).with_provenance(corpus=facts)


def _with_stored_links(bitext: Bitext, pairs: Sequence[Original], old: Pairs) -> Bitext:
    """Return the bitext of some pairs, in which the `old` ones have the links that they had."""
    numbers = {pair: number for number, pair in enumerate(old)}
    is_new, found = np.ones(len(pairs), bool), [np.zeros((3, 0), np.int64)]
    for row, pair in enumerate(pairs):
        if pair in numbers and len(ends := old.links(numbers[pair])) == len(bitext.target.row(row)):
            j, side = np.nonzero(ends < len(bitext.source.row(row)))
            found.append(np.stack([np.full(len(j), row), ends[j, side], j]))
            is_new[row] = False
    links = bitext.links
    found.append(np.stack([links.pairs(), links.source, links.target])[:, is_new[links.pairs()]])
    rows, i, j = np.hstack(found)
    return bitext._replace(links=Links.collect(rows, i, j, links.size))


def _corpus(pairs: Sequence[Original], settings: PhraseSettings) -> Corpus:
    lines = [PackedLines.of(one_line(pair[side]) for pair in pairs) for side in range(2)]
    originals = {at: p for at, p in enumerate(pairs) if p != Original(*map(one_line, p[:2]))}
    return replace(Corpus.of(["the corpus"], lines, settings), originals=originals)


def _further_lms(contents: Contents, corpus: Corpus) -> FurtherLms:
    """Return the language models that were not estimated from the pairs, over the new words."""
    words = contents.vocabularies["target"]
    lms = [part for part in with_role(contents.parts, "lm") if part.reads == "target"]
    models = [WordModel(part.unweighted(), words) for part in lms[1:]]
    return FurtherLms(*unite(corpus.target.vocabulary, models), {})

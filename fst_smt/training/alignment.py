"""Word alignment of a training corpus, as the settings ask for it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from fst_smt.align.bootstrapping import paraphrase_links, transliteration_links
from fst_smt.align.decoding import NO_VITERBI, Alignment, Symmetrisation, align
from fst_smt.align.em import Trainer
from fst_smt.align.joining import Joining
from fst_smt.align.links import Links, chunks_to_tokens, read_links
from fst_smt.align.methods import METHODS, SPARSE_PSEUDO_COUNT, Method
from fst_smt.align.priors.phrases import (
    dictionary_links,
    find_expressions,
    phrase_links,
    read_dictionary,
)
from fst_smt.align.segmentations import averaged_links
from fst_smt.align.words import Side
from fst_smt.errors import Error, UsageError
from fst_smt.files import PathLike
from fst_smt.progress import log
from fst_smt.text.lines import name_of
from fst_smt.training.corpus import Corpus
from fst_smt.training.settings.aligning import Aligning, AllAligning, Linking
from fst_smt.training.settings.base import AUTO
from fst_smt.translation.bitext import Bitext
from fst_smt.work import cached_stage
from fst_smt.work.space import current

_LARGE_TEXT = 2_000_000  # This counts source tokens.
_BOOTSTRAPPED = {"paraphrases": paraphrase_links, "transliterations": transliteration_links}


def aligned_text(corpus: Corpus, settings: AllAligning, by_letters: bool = False) -> Bitext:
    """Return the usable pairs, with the links of `--alignments` or else of our own aligner.

    `by_letters` averages over segmentations, unless the settings say how to link.
    """
    if settings.alignments is None:
        aligner = CorpusAligner(corpus, settings, settings.join_expressions)
        is_free = settings.only(Linking) == Linking() and settings.method == Aligning.method
        if by_letters and is_free and not (settings.join_expressions or settings.known_links):
            links = cached_stage("aligning words", averaged_links, aligner.method, aligner.sides)
        else:
            links = aligner.align(settings).links
        if corpus.carried:
            links = corpus.carried.linked(links, (corpus.source, corpus.target), corpus.usable)
        return Bitext(*corpus.sides, links)
    return Bitext(*corpus.sides, _given_links(corpus, settings.alignments))


class CorpusAligner:
    """Holds an alignment `method` with its anchors, and the corpus' `sides` as it reads them.

    If it `joins`, each multi-word expression is one word in those sides.
    """

    def __init__(self, corpus: Corpus, settings: Aligning, joins: bool = False) -> None:
        method = _method(settings, corpus)
        sides = [
            *map(Side, corpus.sides, (words.symbols for words in corpus.vocabularies.values()))
        ]
        self.sides = [side.folded() for side in sides] if method.folds_case else sides
        known = [_given_links(corpus, settings.known_links)] if settings.known_links else []
        self._forced = known[0] if known and settings.anchoring == "fixed" else None
        if path := settings.dictionary:
            columns = corpus.settings.source, corpus.settings.target
            entries = corpus.entries or read_dictionary(path, *columns, corpus.languages)
            known.append(dictionary_links(self.sides, entries, corpus.tokeniser))
            if not (known[-1].pairs() < corpus.sentence_count).any():
                log.warning(
                    "no entry of %s occurs in the corpus. Is its source first?", name_of(path)
                )
        sources, self._joining = settings.anchor_sources, None
        if finders := [find for name, find in _BOOTSTRAPPED.items() if name in sources]:
            rule = Symmetrisation("intersection")
            first = cached_stage("aligning words once", _train_and_align, method, self.sides, rule)
            known += [find(self.sides, first.links) for find in finders]
        if joins or "expressions" in sources:
            texts = [side.sentences for side in self.sides]
            expressions = find_expressions(texts)
            log.info("found %d multi-word expressions", expressions[0].size)
            if "expressions" in sources:
                known.append(phrase_links(texts, expressions))
            if joins:
                self._joining = joining = Joining(self.sides, expressions)
                self.sides, known = joining.sides, [*map(joining.joined, known)]
                self._forced = known[0] if self._forced else None
        anchors = replace(method.anchors, links=reduce(Links.union, known) if known else None)
        self.method = replace(method, anchors=anchors)

    def train(self) -> Trainer:
        return self.method.train(self.sides, current().resources.jobs)

    def align(self, linking: Linking, trained: Trainer | None = None) -> Alignment:
        """Return the links of the pairs' tokens. The model is trained now, unless it is given."""
        agrees = self.method.schedule.agree
        if linking.viterbi and "ibm3" in dict(self.method.schedule.stages):
            raise UsageError(NO_VITERBI)
        rule = Symmetrisation.of(
            linking.symmetrize, linking.link_threshold, agrees, linking.viterbi
        )
        rule = rule._replace(forced=self._forced)
        if trained:
            found = align(trained.batches, trained.components, rule)
        else:
            found = cached_stage("aligning words", _train_and_align, self.method, self.sides, rule)
        return self._joining.split(found) if self._joining else found


def _train_and_align(method: Method, sides: Sequence[Side], rule: Symmetrisation) -> Alignment:
    trained = method.train(sides)
    return align(trained.batches, trained.components, rule)


def _given_links(corpus: Corpus, path: PathLike) -> Links:
    """Read links between space-separated words, and return them between tokens."""
    chunks = corpus.source.chunks, corpus.target.chunks
    given = read_links(path, corpus.paths[0], chunks[0].lengths, chunks[1].lengths)
    links = chunks_to_tokens(given, *chunks).take(corpus.usable)
    if not len(links.source):
        raise Error(f"{name_of(path)} has no links. Give a line of i-j links a pair.")
    return links


def _method(settings: Aligning, corpus: Corpus) -> Method:
    """Return the named alignment method, with the changes that the other settings ask for."""
    method = METHODS[settings.method]
    prior, stages = method.schedule.prior, method.schedule.stages
    if len(corpus.sides[0].values) >= _LARGE_TEXT:
        stages = method.large_stages or stages
    if settings.inference != AUTO:
        variational = settings.inference == "variational"
        count = prior.pseudo_count or (SPARSE_PSEUDO_COUNT if variational else 0.0)
        prior = replace(prior, variational=variational, pseudo_count=count)
    if settings.pseudo_count is not None:
        prior = replace(prior, pseudo_count=settings.pseudo_count)
    schedule = replace(
        method.schedule,
        stages=tuple((model, settings.align_rounds or rounds) for model, rounds in stages),
        prior=prior,
        components=settings.components,
        sharing=settings.sharing,
        seed=settings.seed,
    )
    fixed, sources = settings.anchoring == "fixed", settings.anchor_sources
    anchors = replace(method.anchors, weight=settings.anchor_weight, fixed=fixed)
    if AUTO not in sources:
        anchors = replace(anchors, numbers="numbers" in sources, spellings="spellings" in sources)
    return Method(schedule, anchors, method.folds_case or corpus.tokeniser.is_raw_text)

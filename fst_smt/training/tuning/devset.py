"""A development set: decoded to n-best lists, with each candidate's counts for the metric."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, compress
from typing import TypeVar

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.decoder.input_lattice import InputLattice
from fst_smt.decoder.search.decoder import Decoded
from fst_smt.decoder.search.features import path_words
from fst_smt.decoder.search.search_graph import SearchGraph
from fst_smt.decoder.search.search_model import SearchModel
from fst_smt.decoder.search.source import REMEMBERED
from fst_smt.decoder.search.translation_options import NOT_KNOWN, ClassifierScores, collect_options
from fst_smt.decoder.sentence import Sentence
from fst_smt.decoder.settings import Search
from fst_smt.decoder.table_model import Scorer, TableModel, decode_options
from fst_smt.errors import Error
from fst_smt.fst.hashing import mix, slot_of, table_size
from fst_smt.jit import kernel, non_allocating
from fst_smt.metrics.counts import BLEU, BLEU_AND_CHRF, CHRF, count, quality
from fst_smt.store.configs import LONGEST_LOCAL_JUMP
from fst_smt.store.contents import Contents
from fst_smt.text.pieces import LONGEST_PIECE
from fst_smt.text.placeholders import VALUE
from fst_smt.text.tokeniser import Tokeniser
from fst_smt.text.vocabulary import UNKNOWN, Extension, Vocabulary
from fst_smt.training.tuning.pool import Pool
from fst_smt.work import blocks, shard_map

Result = TypeVar("Result")

NARROW_BEAM = 60

_SENTENCES_A_SHARD = 12
_SHORT_LIST = 8
# Out of context, a joint n-gram alone ranks the options poorly, so it needs a wider beam.
_BEAM, _JOINT_BEAM = 64, 200
_TEMPERATURE = 1.2  # This is in nats of the language models.


@dataclass(frozen=True)
class _Example:
    lattice: InputLattice
    reference: Array
    added_letters: Ragged  # These spell the labels that the sentence adds to the vocabulary.
    words: Extension
    capital: bool
    scores: ClassifierScores = NOT_KNOWN


def is_narrow(contents: Contents) -> bool:
    """Return whether a model may keep the narrow beam. Long jumps always need a wide one."""
    config = contents.decoding
    return config.beam == NARROW_BEAM and config.reordering.limit <= LONGEST_LOCAL_JUMP


class DevSet:
    """The development pairs, prepared once so that they can be decoded under many weights."""

    def __init__(
        self,
        contents: Contents,
        sources: Sequence[str],
        targets: Sequence[str],
        metric: int,
        jobs: int,
    ) -> None:
        self.metric, self.jobs = metric, jobs
        model, vocabulary = TableModel(contents), contents.vocabularies["target"]
        tokeniser, memory = model.builder.tokeniser, model.builder.memory
        letters = _spell(vocabulary.symbols if metric in (CHRF, BLEU_AND_CHRF) else [], tokeniser)
        self._counter = partial(_count, metric, letters)
        is_joint = model.search_model.reads_symbols[:1].any() and not model.word_arcs
        self._whole_beam = _JOINT_BEAM if is_joint else _BEAM
        self.fit_beam(contents)
        self._sentences = []
        for pair in zip(
            map(tokeniser.read, sources), map(tokeniser.tokenise, targets), strict=True
        ):
            source, target = map(tokeniser.prose, pair)
            if 0 < len(source) <= LONGEST_PIECE and target:
                words = Extension(vocabulary)
                target = _with_fields_of(source, target, tokeniser)
                reference = words.encode(target)
                if tokeniser.is_raw_text:
                    known = tokeniser.truecase(target, vocabulary)
                    reference = np.where(known == UNKNOWN, reference, known)
                # A sentence must not find its own pair, or near matches would seem perfect.
                same = memory.pairs.with_labels(memory.labels_of(source)) if memory else []
                encoded = model.input_lattice(Sentence(source, repairs=True), words, {*same})
                added = _spell(words.added, tokeniser)
                capital = tokeniser.opening(source) in contents.capitalise_after
                # Only users' features read the words, which would weigh on every shard.
                words = words if model.outputs.features else Extension(Vocabulary([]))
                self._sentences.append(_Example(encoded, reference, added, words, capital))
        if not self._sentences:
            raise Error(
                f"the development set has no pair with both sides and at most {LONGEST_PIECE} "
                "source tokens. Give one with a sentence a line."
            )
        self._sentences = self._map(partial(_with_scores, model.search_model_with("jump:1")))

    def __len__(self) -> int:
        return len(self._sentences)

    def fit_beam(self, contents: Contents) -> None:
        """Search from now on with the beam that suits this model."""
        self._beam = self._whole_beam // 2 if is_narrow(contents) else self._whole_beam

    def with_near_matches(self) -> Array:
        """Mark the sentences to which the memory offers anything."""
        arcs = (sentence.lattice.source.arcs for sentence in self._sentences)
        return np.array([REMEMBERED in found["label"] for found in arcs])

    def decode(
        self, contents: Contents, size: int, sampled: bool = False, among: Array | None = None
    ) -> Pool:
        """Return each sentence's `size` best translations, the best first.

        If `sampled`, the others are drawn from the search graph. They differ far more than the next
        best do, and so show the optimiser where other weights would lead. With the mask `among`,
        the other sentences get no translations.
        """
        scorer = TableModel(contents).scorer
        work = partial(_candidates, scorer, size, sampled, self._beam, self._counter)
        return Pool.of(self._map(work, among), among)

    def best_counts(
        self, contents: Contents, beam: int | None = None, among: Array | None = None
    ) -> Array:
        """Return the counts of each sentence's best translation, or of those `among` marks."""
        work = partial(_best, TableModel(contents).scorer, beam or self._beam, self._counter)
        return np.concatenate(self._map(work, among))

    def _map(
        self, work: Callable[[Sequence[_Example]], list[Result]], among: Array | None = None
    ) -> list[Result]:
        chosen = self._sentences if among is None else [*compress(self._sentences, among)]
        shards = [chosen[block] for block in blocks(len(chosen), _SENTENCES_A_SHARD)]
        return [*chain.from_iterable(shard_map(work, shards, jobs=self.jobs))]

    def quality(self, counts: Array) -> float:
        """Return the metric's score, on a scale to 1, given a row of counts for each sentence."""
        return quality(self.metric, counts.sum(axis=0, dtype=float))

    def searches(
        self, model: TableModel, size: int
    ) -> Iterator[tuple[InputLattice, Decoded, Ragged, Array]]:
        """Yield each sentence, its search, its `size` best paths, and their counts."""
        for sentence in self._sentences:
            yield (
                sentence.lattice,
                *_search(model.scorer, size, self._counter, sentence, False, self._beam),
            )

    def expected_error(self, contents: Contents) -> float:
        """Return the word error rate, averaged over each short list by the model's own
        probabilities.
        """
        lists = self.decode(contents, _SHORT_LIST)
        costs, sentences = lists.features @ TableModel(contents).factors, lists.sentences()
        odds = np.exp(costs[lists.offsets[sentences]] - costs)
        words, errors = (odds / np.bincount(sentences, odds)[sentences]) @ lists.counts
        return float(errors / words)


def _with_scores(model: SearchModel, sentences: Sequence[_Example]) -> list[_Example]:
    found = (collect_options(model, sentence.lattice.source) for sentence in sentences)
    scores = (ClassifierScores(own.orientation_scores, own.order_costs) for own in found)
    return [replace(s, scores=own) for s, own in zip(sentences, scores, strict=True)]


def _candidates(
    scorer: Scorer,
    size: int,
    sampled: bool,
    beam: int,
    counter: Callable[[_Example, Ragged], Array],
    sentences: Sequence[_Example],
) -> list[tuple[Array, Array]]:
    lists = []
    for sentence in sentences:
        decoded, paths, counts = _search(scorer, size, counter, sentence, sampled, beam)
        values = scorer.features(sentence.lattice, decoded.options, paths)
        scorer.outputs.fill(values, decoded.options, paths, sentence.words, sentence.capital)
        lists.append((values, counts))
    return lists


def _best(
    scorer: Scorer,
    beam: int,
    counter: Callable[[_Example, Ragged], Array],
    sentences: Sequence[_Example],
) -> list[Array]:
    return [_search(scorer, 1, counter, sentence, False, beam)[2] for sentence in sentences]


def _search(
    scorer: Scorer,
    size: int,
    counter: Callable[[_Example, Ragged], Array],
    sentence: _Example,
    sampled: bool,
    beam: int,
) -> tuple[Decoded, Ragged, Array]:
    source = sentence.lattice.weighted(scorer.arc_columns @ scorer.factors)
    options = collect_options(scorer.search_model, source, sentence.scores)
    search = Search("beam", beam=beam)
    model, lattice = scorer.search_model, sentence.lattice
    decoded = decode_options(
        scorer, model, lattice, options, search, sentence.words, sentence.capital
    )
    if sampled and isinstance(graph := decoded.lattice, SearchGraph):
        paths = _distinct(graph.samples(options, size, _TEMPERATURE * model.lm_weight))
    else:
        paths = decoded.paths(size)
    return decoded, paths, counter(sentence, path_words(decoded.options, paths))


def _count(metric: int, letters: Ragged, sentence: _Example, words: Ragged) -> Array:
    if metric == BLEU_AND_CHRF:
        return np.hstack([_count(own, letters, sentence, words) for own in (BLEU, CHRF)])
    if metric != CHRF:
        return count(metric, words, sentence.reference)
    reference = Ragged(sentence.reference, np.array([0, len(sentence.reference)]))
    spelt = partial(_spelt, letters, sentence.added_letters)
    return count(CHRF, spelt(words), spelt(reference).values)


@kernel
def _spelt(letters: Ragged, added: Ragged, words: Ragged) -> Ragged:
    """Return rows of words as rows of letters. The labels of `added` follow those of `letters`."""
    known, offsets = len(letters.offsets) - 1, np.zeros_like(words.offsets)
    size = 0
    for word in words.values:
        if word < known:
            size += letters.offsets[word + 1] - letters.offsets[word]
        else:
            size += added.offsets[word - known + 1] - added.offsets[word - known]
    spelt = np.empty(size, np.int32)
    for row in range(len(offsets) - 1):
        size = offsets[row]
        for word in words.values[words.offsets[row] : words.offsets[row + 1]]:
            if word < known:
                size = _append(letters, word, spelt, size)
            else:
                size = _append(added, word - known, spelt, size)
        offsets[row + 1] = size
    return Ragged(spelt, offsets)


@non_allocating
def _append(rows: Ragged, row: int, values: Array, size: int) -> int:
    """Copy a row to `values[size:]`, and return the new size."""
    for at in range(rows.offsets[row], rows.offsets[row + 1]):
        values[size] = rows.values[at]
        size += 1
    return size


@kernel
def _distinct(paths: Ragged) -> Ragged:
    """Return the first of each set of equal paths."""
    values, offsets = np.empty_like(paths.values), np.zeros_like(paths.offsets)
    seen, kept = np.zeros(table_size(len(offsets)), np.int64), 0
    for row in range(len(offsets) - 1):
        key = 1
        for at in range(paths.offsets[row], paths.offsets[row + 1]):
            key = mix(key, paths.values[at])
        slot = slot_of(seen, key)
        if not seen[slot]:
            seen[slot], offsets[kept + 1] = key, _append(paths, row, values, offsets[kept])
            kept += 1
    return Ragged(values[: offsets[kept]], offsets[: kept + 1])


def _with_fields_of(
    source: Sequence[str], target: Sequence[str], tokeniser: Tokeniser
) -> list[str]:
    """Return a reference whose values have the symbols that the search will copy for them."""
    copied = {tokeniser.bare(s): s for s in source if tokeniser.class_of(s) == VALUE}
    return [copied.get(s, s) for s in target]


def _spell(symbols: Sequence[str], tokeniser: Tokeniser) -> Ragged:
    return Ragged.of([*map(ord, tokeniser.join([symbol]).strip())] for symbol in symbols)

"""The input lattice that the search takes, made from a sentence.

A sentence begins as one arc for each token. Each supplier then gives further arcs, as `Arc`
records, and `InputLattice.spliced` puts them in. A new supplier goes into `SourceBuilder.sentence`.
"""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.decoder.abbreviations import spent_stops
from fst_smt.decoder.search.source import (
    REMEMBERED,
    SCORED_AS_PAIR,
    SOURCE_ARC,
    VERBATIM,
    SourceLattice,
)
from fst_smt.decoder.search.translation_options import TranslationOptions
from fst_smt.decoder.sentence import Sentence
from fst_smt.decoder.walls import copied_runs, walls_and_pairs
from fst_smt.fst.lookup import NO_ARC
from fst_smt.guessing.guesser import Guesser
from fst_smt.memory.memory import Memory
from fst_smt.reordering.coverage import zones_of
from fst_smt.store.roles import CONTEXT, GUESS_FEATURES, LISTED, MEMORY_FEATURES, SPLIT
from fst_smt.text.placeholders import NUMBER, VALUE
from fst_smt.text.protection import protected_text
from fst_smt.text.raw.names import kept_as_written
from fst_smt.text.raw.tokens import SWAPPED
from fst_smt.text.tokeniser import Tokeniser
from fst_smt.text.vocabulary import UNKNOWN, Extension, Vocabulary
from fst_smt.translation.arcs import GLOSSARY, LEARNT, MEMORY, PART, Arc
from fst_smt.translation.letter_scores import LETTER_FEATURES
from fst_smt.translation.table import PHRASES, UNKNOWN_WORDS, WORDS
from fst_smt.translation.words.lexicon import Lexicon
from fst_smt.translation.words.readings import Reader

ARC_FEATURES = (
    WORDS,
    PHRASES,
    UNKNOWN_WORDS,
    *LETTER_FEATURES,
    *GUESS_FEATURES,
    *MEMORY_FEATURES,
    CONTEXT,
    LISTED,
)


class InputLattice(NamedTuple):
    """The arrays that the search takes, with what relates them to the input's tokens.

    A token has one position, or one for each of its parts. `tokens` has each position's token.
    """

    source: SourceLattice
    tokens: Array
    symbols: Sequence[Sequence[str]]  # for each arc, the symbols that it reads
    supplied: Sequence[Arc | None]  # for each arc, its record, unless it is a token's own
    features: Array | None = None  # if any arc has some, the ARC_FEATURES of every arc

    def origins(self) -> Array:
        """Return the node that each arc leaves."""
        first_arc = self.source.first_arc
        return np.arange(len(first_arc) - 1).repeat(first_arc[1:] - first_arc[:-1])

    def spliced(
        self, added: Sequence[Arc], symbols: Sequence[str], target: Extension
    ) -> "InputLattice":
        """Return the lattice of the tokens `symbols` with further arcs, which span positions."""
        if not added:
            return self
        records, literals = zip(*(_encoded(arc, target) for arc in added), strict=True)
        features = self.features
        if features is not None or any(arc.features for arc in added):
            values = [[arc.features.get(name, 0.0) for name in ARC_FEATURES] for arc in added]
            before = np.zeros((len(self.symbols), len(ARC_FEATURES)))
            features = np.vstack([before if features is None else features, values])
        # This counts the tokens that begin before each position.
        begun = [0, *(self.tokens + 1).tolist()]
        read = (
            a.words if a.origin == PART else symbols[begun[a.start] : begun[a.end]] for a in added
        )
        source = self.source._replace(
            arcs=np.array([*self.source.arcs.tolist(), *records], SOURCE_ARC),
            literals=Ragged.stack([self.source.literals, Ragged.of(literals)]),
        )
        joined = InputLattice(
            source, self.tokens, [*self.symbols, *read], [*self.supplied, *added], features
        )
        origins = np.concatenate([self.origins(), [arc.start for arc in added]])
        order = origins.argsort(kind="stable")
        return joined.taken(order, origins[order])

    def taken(self, arcs: Array, origins: Array) -> "InputLattice":
        """Return the lattice of some of the arcs, which leave the ascending nodes `origins`."""
        source, numbers = self.source, arcs.tolist()
        first_arc = origins.searchsorted(np.arange(len(self.tokens) + 1))
        return InputLattice(
            SourceLattice(first_arc, source.arcs[arcs], source.literals.take(arcs), *source[3:]),
            self.tokens,
            [*map(self.symbols.__getitem__, numbers)],
            [*map(self.supplied.__getitem__, numbers)],
            None if self.features is None else self.features[arcs],
        )

    def arcs_from(self, origin: str) -> list[int]:
        return [at for at, arc in enumerate(self.supplied) if arc and arc.origin == origin]

    def weighted(self, factors: Array) -> SourceLattice:
        """Return the arrays to search, given the weights of the ARC_FEATURES."""
        if self.features is None:
            return self.source
        arcs = self.source.arcs.copy()
        arcs["weight"] += self.features @ factors
        return self.source._replace(arcs=arcs)

    def features_along(self, options: TranslationOptions, paths: Ragged) -> Array:
        """Return the sums of ARC_FEATURES over the arcs that each path of options reads."""
        assert self.features is not None
        size, arcs = len(self.features), options.arc_rows(paths.values)
        rows = paths.row_numbers().repeat(arcs.lengths)
        counts = np.bincount(rows * size + arcs.values, minlength=paths.size * size)
        return counts.reshape(-1, size) @ self.features

    def token_spans(self, options: TranslationOptions) -> tuple[Array, Array]:
        """Return the first token of each option of a sentence, and the one after its last."""
        return self.tokens[options.records["start"]], self.tokens[options.records["end"] - 1] + 1


def _encoded(arc: Arc, target: Extension) -> tuple[tuple[float, ...], list[int]]:
    """Return an arc's SOURCE_ARC record and its literal."""
    label = arc.label or (
        VERBATIM if arc.seen is None else REMEMBERED if arc.seen else SCORED_AS_PAIR
    )
    literal = [*(arc.seen or ()), *target.encode(arc.words).tolist()]
    return (label, arc.end, arc.cost, 0, arc.pair), literal


@dataclass(frozen=True)
class SourceBuilder:
    """Builds one model's input lattices. The words that may be copied are added to a `target`.

    `best_pair` returns the table's best pair for some source labels, or NO_ARC.
    """

    tokeniser: Tokeniser
    vocabulary: Vocabulary
    best_pair: Callable[[tuple[int, ...]], int]
    lexicon: Lexicon
    reader: Reader | None
    guesser: Guesser | None
    memory: Memory | None

    def sentence(
        self, sentence: Sentence, target: Extension, excluded: Container[int] = ()
    ) -> InputLattice:
        """Return a sentence's input lattice. The memory's pairs `excluded` supply no arcs."""
        symbols, tokeniser, lexicon = sentence.symbols, self.tokeniser, self.lexicon
        arcs, literals = self._token_arcs(symbols, target)
        kept = []
        if tokeniser.is_raw_text:
            kept = kept_as_written(symbols, self.vocabulary, lexicon.has_only_in_headings)
            kept += (
                self.memory.converted_units(symbols, arcs["label"].tolist()) if self.memory else []
            )
        if kept:
            arcs["label"][kept] = UNKNOWN
        labels = arcs["label"].tolist()

        # These arcs span tokens, and replace the arcs of those.
        replacing = [*self._terms(sentence, labels, target)]
        is_free = [True] * len(symbols)
        for arc in replacing:
            is_free[arc.start : arc.end] = [False] * (arc.end - arc.start)
        for at in spent_stops(symbols, labels, tokeniser, lexicon, self.best_pair):
            if is_free[at - 1] and is_free[at] and labels[at] > UNKNOWN:
                replacing.append(Arc(at - 1, at + 1, symbols[at - 1 : at], label=labels[at - 1]))
                is_free[at - 1] = is_free[at] = False
        unknown = [at for at, label in enumerate(labels) if label == UNKNOWN and is_free[at]]
        if self.guesser:
            for at in unknown:
                replacing += self.guesser.arcs(symbols[at], at)
                is_free[at] = False

        read = self.reader.read if self.reader else lambda _: ()
        parts = {at: found for at in unknown if at not in kept and (found := read(symbols[at]))}
        widths = [len(parts.get(at, (0,))) for at in range(len(symbols))]
        first = [0, *accumulate(widths)]  # Each token begins at this position.
        arcs["next"] = first[1:]
        plain = self._laid_out(sentence, arcs, literals, parts, first, target)
        if replacing:
            free = np.flatnonzero(is_free)
            plain = plain.taken(free, np.array(first)[free])

        added = [
            a._replace(start=first[a.start], end=first[a.end]) for a in (*replacing, *sentence.arcs)
        ]
        added += chain.from_iterable(self._parts(first[at], found) for at, found in parts.items())
        if self.memory and sentence.repairs:
            rows = (parts.get(at) or [n if is_free[at] else UNKNOWN] for at, n in enumerate(labels))
            names = arcs["placeholder"].tolist()
            carried = {first[at]: (name, symbols[at]) for at, name in enumerate(names) if name}
            added += self.memory.arcs([*chain(*rows)], carried, plain.source.walls, excluded)
        if self.guesser and unknown:
            added = [_charged(arc, [first[at] for at in unknown]) for arc in added]
        return plain.spliced(added, symbols, target)

    def _token_arcs(self, symbols: Sequence[str], target: Extension) -> tuple[Array, Ragged]:
        """Return an arc, without its `next`, and a literal for each symbol."""
        tokeniser, known = self.tokeniser, target.base.labels
        arcs = np.zeros(len(symbols), SOURCE_ARC)
        arcs["scored_as"] = NO_ARC
        arcs["label"] = tokeniser.encode(symbols, self.vocabulary)
        for at, name in enumerate(
            map(tokeniser.class_of, symbols) if tokeniser.is_raw_text else ()
        ):
            if name and name in known:
                arcs["placeholder"][at] = known[name]
            elif name:  # The language models see past markup that they do not know.
                is_markup = tokeniser.finds_markup and name not in (NUMBER, VALUE)
                is_skipped = is_markup and symbols[at] not in known
                arcs["label"][at] = SCORED_AS_PAIR if is_skipped else VERBATIM
        if " " not in "".join(symbols):
            return arcs, Ragged.singles(target.encode(symbols))
        texts = [*map(protected_text, symbols)]
        arcs["label"][[text is not None for text in texts]] = VERBATIM
        rows = (
            [symbol] if text is None else tokeniser.tokenise(text)
            for symbol, text in zip(symbols, texts, strict=True)
        )
        return arcs, Ragged.of(target.encode(row).tolist() for row in rows)

    def _laid_out(
        self,
        sentence: Sentence,
        arcs: Array,
        literals: Ragged,
        parts: Mapping[int, Sequence[int]],
        first: Sequence[int],
        target: Extension,
    ) -> InputLattice:
        """Return the lattice of the tokens' own arcs, with all that limits their reordering."""
        symbols = sentence.symbols
        walls, pairs = walls_and_pairs(symbols, self.tokeniser)
        is_copied = [
            n == UNKNOWN and at not in parts for at, n in enumerate(arcs["label"].tolist())
        ]
        for arc in (arc for arc in sentence.arcs if arc.origin == LEARNT):
            is_copied[arc.start : arc.end] = [False] * (arc.end - arc.start)
        for run in copied_runs(symbols, is_copied, self.tokeniser, self.lexicon.keeps):
            pairs += zip(run[: len(run) // 2], reversed(run), strict=False)  # These fix the order.
        zones = zones_of([(first[start], first[end]) for start, end in pairs], first[-1])
        owners = [at for at, (a, b) in enumerate(pairwise(first)) for _ in range(a, b)]
        tokens, first_arc = np.array(owners, int), np.array([0, *(at + 1 for at in owners)])
        source = SourceLattice(first_arc, arcs, literals, walls, zones, self._swapped(target))
        if parts:
            rows = (
                [*map(self.lexicon.key_words, parts.get(at, ()))] or [[]]
                for at in range(len(walls))
            )
            walls, required = np.array(first)[walls][tokens], Ragged.of(chain(*rows))
            source = source._replace(walls=walls, tokens=tokens, required=required)
        return InputLattice(source, tokens, [*zip(symbols)], [None] * len(symbols))

    def _swapped(self, target: Extension) -> int:
        return target.base.labels.get(SWAPPED, 0) if self.tokeniser.finds_markup else 0

    def _terms(self, sentence: Sentence, labels: list[int], target: Extension) -> Iterator[Arc]:
        """Yield an arc for each target of each term.

        A term is scored as the table's best pair for those words, so that the model still knows
        where it goes and what fits around it.
        """
        for start, end, targets in sentence.terms:
            pair = self.best_pair((*labels[start:end],))
            is_unknown = len(targets) == 1 and not all(map(target.base.labels.get, targets[0]))
            seen = () if pair != NO_ARC and is_unknown else None
            yield from (Arc(start, end, words, GLOSSARY, pair=pair, seen=seen) for words in targets)

    def _parts(self, position: int, labels: Sequence[int]) -> Iterator[Arc]:
        """Yield a path through the known parts of an unknown word."""
        features = {SPLIT: 1.0} if self.guesser else {}
        for at, label in enumerate(labels, position):
            yield Arc(at, at + 1, self.vocabulary.decode([label]), PART, features, label=label)


def _charged(arc: Arc, unknown: Sequence[int]) -> Arc:
    """Charge the unknown-word penalty for each of these positions inside a part or a match.

    The copy and the guesses pay it too, so other features decide among them.
    """
    count = sum(arc.start <= at < arc.end for at in unknown) if arc.origin in (PART, MEMORY) else 0
    return arc._replace(features={**arc.features, UNKNOWN_WORDS: count}) if count else arc

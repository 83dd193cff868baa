"""One sentence that is being translated: searched once, and then completed at every keystroke."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from heapq import nlargest
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from fst_smt.arrays import Array
from fst_smt.errors import BudgetError, NoOutput
from fst_smt.model.interactive.choices import Choices
from fst_smt.model.interactive.graphs import Place
from fst_smt.model.interactive.linking import Link, link_revision
from fst_smt.model.interactive.memory import LONGEST_LINKED
from fst_smt.model.interactive.opening import First, Tools, first_search
from fst_smt.model.interactive.resuming import LONG_PREFIX, Progress
from fst_smt.model.interactive.spelling import likeness
from fst_smt.model.interactive.typed import Typed, key_of, keys_of
from fst_smt.model.translator import Translator
from fst_smt.text.casing import capitalise_symbols
from fst_smt.text.placeholders import TIE, class_of
from fst_smt.text.vocabulary import UNKNOWN

Words = tuple[str, ...]
Value = TypeVar("Value")

_END = ""  # in place of a next word
_MARGIN = 7.0  # a prefix that costs more than this over the best path gets a search of its own
_MOST_MATCHED = 2000  # words
_QUICK_BEAM = 40
_KEPT = 6  # searches and alignments a sentence
# Beside the graph's probabilities of the next word, the weights of: the language model's, the
# translations of the tokens that are left, those tokens themselves, and her own words.
_OF_LM, _OF_TABLE, _OF_SOURCE, _OF_MEMORY = 0.1, 0.05, 1e-4, 0.08
_CONTEXT_POWER = 0.5
_WRONG_CASE, _WRONG_SPACING = 0.02, 1e-3
_COVERED = 0.05  # what a token counts that is translated already
_MOST_GUESSES, _BRANCHES = 20, 3
_UNLIKELY = 1e-5  # beside the best next word, too unlikely for a suggestion of its own


class Draft:
    """Its answers depend on the prefix alone, not on the keystrokes that led to it."""

    def __init__(self, tools: Tools, source: str) -> None:
        self._tools, self._tokeniser, self.source = tools, tools.tokeniser, source
        self.tokens = tools.model.tokeniser.read(source)
        self._places: dict[Words, Place] = {}
        self._progresses: dict[Words, Progress] = {}

    def suggestions(self, prefix: str, count: int) -> list[str]:
        """Distinct texts that begin with the prefix, the likeliest first."""
        known = (text for text in self._wholes() if text.startswith(prefix))
        typed = Typed.of(prefix, self._tokeniser, self._placeholders)
        texts = chain(known, map(typed.continued, self._continuations(typed)), [prefix])
        found: dict[str, None] = {}
        for text in islice(texts, 20 * count):
            if text != prefix or not found:
                found[text] = None
            if len(found) == count:
                break
        return [*found]

    def links(self, target: str) -> list[Link]:
        """Between the source's tokens and the symbols of some translation."""
        keys = keys_of(self._tokeniser.tokenise(target), self._tokeniser)
        tokens = keys_of(self.tokens, self._tools.model.tokeniser)
        if not (keys and tokens) or max(len(keys), len(tokens)) > LONGEST_LINKED:
            return []
        suggested = keys_of(self._tokeniser.tokenise(self._suggested), self._tokeniser)
        return link_revision(keys, suggested, lambda words: self._evidence(words, tokens))

    @property
    def _suggested(self) -> str:
        """What she was shown. For a pair that comes from elsewhere, a quick search will do."""
        if "_first" in vars(self):
            return self._first.text
        request = self._tools.request
        quick = replace(request, search=replace(request.search, beam=_QUICK_BEAM), offers=None)
        try:
            return self._tools.model.analyse(self.source, quick).text()
        except (NoOutput, BudgetError):
            return ""

    def _evidence(self, keys: Sequence[str], tokens: Sequence[str]) -> Array:
        evidence = self._choices.affinity(keys) + likeness(keys, tokens)
        # Standing together often counts only for what has no better explanation.
        explained = np.maximum.outer(evidence.max(axis=1), evidence.max(axis=0)).clip(max=0.9)
        return evidence + (1 - explained) * self._tools.memory.association(keys, tokens) ** 2

    def _wholes(self) -> Iterator[str]:
        """While she agrees with a confirmed translation or the model's best, that one stays."""
        yield from self._tools.memory.exact(self.source)
        yield self._first.text

    @cached_property
    def _placeholders(self) -> list[str]:
        if not (self._tokeniser.handles_case and self._tools.model.tokeniser.handles_case):
            return []
        return [self._tokeniser.join([token]) for token in self.tokens if class_of(token)]

    @cached_property
    def _first(self) -> First:
        return first_search(self._tools, self.source)

    @cached_property
    def _choices(self) -> Choices:
        model, request = self._tools.model, self._tools.request
        if isinstance(model, Translator):
            # Without what was learnt, whose mistakes would otherwise confirm themselves.
            builder = model.builder()
            spelt = builder.sentence(self.tokens)
            return Choices.of_table(model, builder.target, [(0, spelt, model.options(spelt))])
        try:
            results = model.analyse(self.source, request).nbest(5)
        except (NoOutput, BudgetError):
            results = []
        return Choices.of_results(results, len(self.tokens), self._tokeniser)

    def _continuations(self, typed: Typed) -> Iterator[list[str]]:
        """First one for each likely next word, and then those that part from the best later."""
        chances = self._next_words(typed)
        first = max(chances, key=chances.__getitem__, default=_END)
        words = (*typed.words, first)
        yield [] if first == _END else [first, *self._after(words)]
        least = _UNLIKELY * chances.get(first, 1.0)
        if not typed.begun:  # the table has other words than those that the search has kept
            for word, chance in self._from_source(typed, ""):
                word = _cased_like(first, word) if typed.opens_sentence else word
                chances[word] = chances.get(word, 0.0) + chance * self._fit(typed, word)
        others = (word for word in chances if chances[word] > least and word not in (first, _END))
        for word in nlargest(_MOST_GUESSES, others, chances.__getitem__):
            yield [word, *self._after((*typed.words, word))]
        if first != _END:
            yield from ([first, *rest] for rest in self._variants(words))

    def _variants(self, words: Words) -> Iterator[list[str]]:
        place, path = self._place(words), self._after(words)
        for depth, word in enumerate(path):
            weights, arcs = place.following()
            for other in np.argsort(-weights[:-1])[:_BRANCHES].tolist():
                if weights[other]:
                    yield [*path[:depth], *place.graph.suffix(arcs[other])]
            place = place.after(key_of(word, self._tokeniser))

    def _after(self, words: Words) -> list[str]:
        """The likeliest next word of the graph, and the best path after it."""
        place = self._place(words)
        weights, arcs = place.following()
        own = self._tools.memory.following(keys_of(words[-2:], self._tokeniser), "")
        for at in np.flatnonzero(weights[:-1]).tolist() if own else ():
            weights[at] += _OF_MEMORY * own.get(place.graph.symbols[at], 0.0)
        best = int(weights.argmax())
        return place.graph.suffix(arcs[best]) if best < len(arcs) else []

    def _place(self, words: Words) -> Place:
        return _remembered(self._places, words, self._find_place)

    def _find_place(self, words: Words) -> Place:
        first, keys = self._first, (*keys_of(words, self._tokeniser),)
        if first.resumer:
            if len(words) <= LONG_PREFIX and (place := first.graph.at(keys)).loss <= _MARGIN:
                return place
            try:
                return first.resumer.resume(words, self._progress(words))
            except (NoOutput, BudgetError):
                pass
        return first.forgiving.at(keys[:_MOST_MATCHED])

    def _progress(self, words: Words) -> Progress:
        assert self._first.resumer
        return _remembered(self._progresses, words, self._first.resumer.progress)

    def _next_words(self, typed: Typed) -> dict[str, float]:
        """Weights for the symbols that may come next, or finish what is begun."""
        tokeniser, place = self._tokeniser, self._place(typed.words)
        begun = key_of(typed.begun.replace(" ", "<space>"), tokeniser) or typed.begun
        weights, _ = place.following()
        chances: dict[str, float] = defaultdict(float)
        for at in np.flatnonzero(weights[:-1]).tolist():
            if place.graph.keys[at].startswith(begun):
                chances[place.graph.symbols[at]] += weights[at]
        keys = keys_of(typed.words[-2:], tokeniser)
        usual = max(chances, key=chances.__getitem__, default=_END)
        for word, chance in self._tools.memory.following(keys, begun).items():
            chances[_cased_like(usual, word) if typed.opens_sentence else word] += (
                _OF_MEMORY * chance
            )
        if begun:
            for word, chance in chain(self._known(typed, begun), self._from_source(typed, begun)):
                chances[word] += chance
            chances = chances or {typed.begun_symbol: 1.0}
        else:
            chances[_END] = weights[-1]
        return {w: c * self._fit(typed, w) for w, c in chances.items() if c}

    def _known(self, typed: Typed, begun: str) -> Iterator[tuple[str, float]]:
        """The model's likeliest words that begin so, whatever the source."""
        speller = self._tools.speller
        labels = speller.beginning(begun)
        chances, _ = speller.chances(typed.words, labels)
        for at in np.argsort(-chances, kind="stable")[:_MOST_GUESSES].tolist():
            yield speller.vocabulary.symbols[labels[at]], _OF_LM * chances[at]

    def _from_source(self, typed: Typed, begun: str) -> Iterator[tuple[str, float]]:
        """The tokens' translations that begin so, and the tokens themselves."""
        speller, resumer = self._tools.speller, self._first.resumer
        tokens: Sequence[str] = self.tokens
        waiting = np.ones(len(tokens))
        if resumer:
            progress, choices, tokens = (
                self._progress(typed.words),
                resumer.choices,
                resumer.symbols,
            )
            distance = np.abs(np.arange(len(tokens)) - progress.at)
            waiting = np.where(progress.is_covered, _COVERED, 1.0) / (1 + 0.3 * distance)
            numbers = [n for n, key in enumerate(choices.keys) if key.startswith(begun)]
            symbols = [choices.symbols[number] for number in numbers]
            labels = speller.vocabulary.encode(symbols)
            here, anywhere = speller.chances(typed.words, labels)
            fit = np.where(labels == UNKNOWN, 1.0, here / anywhere) ** _CONTEXT_POWER
            weights = _OF_TABLE * choices.expected(waiting)[numbers] * fit
            yield from zip(symbols, weights.tolist(), strict=True)
        for token, weight in zip(tokens, waiting.tolist(), strict=True):
            if begun and key_of(token, self._tokeniser).startswith(begun):
                yield token, _OF_SOURCE * weight

    def _fit(self, typed: Typed, word: str) -> float:
        if not self._tokeniser.handles_case:
            return 1.0
        if not typed.begun:
            return _WRONG_SPACING if word.startswith(TIE) else 1.0
        fits = typed.opens_sentence or word.lstrip(TIE)[:1] == typed.begun[0]
        return 1.0 if fits else _WRONG_CASE


def _cased_like(model: str, word: str) -> str:
    return capitalise_symbols([word])[0] if model[:1].isupper() else word


def _remembered(kept: dict[Words, Value], words: Words, make: Callable[[Words], Value]) -> Value:
    value = kept.pop(words) if words in kept else make(words)
    kept[words] = value
    if len(kept) > _KEPT:
        del kept[next(iter(kept))]
    return value

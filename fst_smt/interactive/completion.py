"""Prefix completion: the n best suffixes for what the user has typed of one sentence.

The task is equation (6.11) of Civera, "Novel statistical approaches to text classification, machine
translation and computer-assisted translation", section 6.3: find the suffix that makes the most
probable translation together with the prefix.

The next word is predicted first, and the graph's best path follows it. The word graph has most of
the weight in that prediction. The rest goes to words that it does not expect: the model's whole
vocabulary, the phrase table's other translations, the source's own tokens, and the words of the
translation memory. For an unfinished word, section 6.3.2 backs off from the graph to the
vocabulary; here these are interpolated.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from heapq import nlargest
from itertools import chain, islice

import numpy as np

from fst_smt.interactive.ending import Predict, looks_finished
from fst_smt.interactive.initial_search import InitialSearch, SessionContext, Words, initial_search
from fst_smt.interactive.typed_markup import SourceMarkup, TypedMarkup
from fst_smt.interactive.typed_prefix import TypedPrefix
from fst_smt.text.placeholders import TIE
from fst_smt.text.raw.damage import lost_and_added
from fst_smt.text.raw.tokeniser import RawText
from fst_smt.text.vocabulary import UNKNOWN

_MOST_OTHERS = 20  # So many other next words get a suggestion of their own.
_BRANCHES = 3  # So many words are tried at each later position.
_UNLIKELY = 1e-5  # A next word below this share of the best one's weight gets no suggestion.

END = ""  # This stands for the end of the sentence among the next words.

# These are the interpolation weights, where the word graph has the weight 1.
_OF_LM, _OF_TABLE, _OF_SOURCE, _OF_MEMORY = 0.1, 0.05, 1e-4, 0.08
_WRONG_CASE, _WRONG_SPACING = 0.02, 1e-3
_COVERED = 0.05  # A source token that is translated already has this weight.
_FALLING = 0.3  # A token's weight falls at this rate with its distance from the last one covered.
_MOST_KNOWN = 20


@dataclass(frozen=True)
class WordPredictor:
    """Predicts the next word of the translation of one sentence, whose source is `tokens`.

    A `stem` is the key of the unfinished word, or "" if the prefix ends between words.
    """

    context: SessionContext
    initial: InitialSearch
    tokens: Sequence[str]

    def predict(self, typed: TypedPrefix) -> dict[str, float]:
        """Return unnormalised weights of the symbols that may come next or finish a word."""
        match = self.initial.match(typed.words)
        stem = typed.tokeniser.key(typed.unfinished.replace(" ", "<space>")) or typed.unfinished
        in_graph, _ = match.next_words()
        weights: dict[str, float] = defaultdict(float)
        for at in np.flatnonzero(in_graph[:-1]).tolist():
            if match.graph.keys[at].startswith(stem):
                weights[match.graph.symbols[at]] += in_graph[at]
        guesses = self._from_memory(typed.words, stem)
        if stem:
            known = self._from_vocabulary(typed, stem)
            guesses = chain(guesses, known, self._from_source(typed, stem))
        else:
            weights[END] = in_graph[-1]
        mixed = _interpolated(typed, weights, guesses) or {typed.unfinished_symbol: 1.0}
        return {w: weight * _form_penalty(typed, w) for w, weight in mixed.items() if weight}

    def widened(self, typed: TypedPrefix, weights: dict[str, float], best: str) -> dict[str, float]:
        """Add to `weights` the table's other translations of the token that `best` translates."""
        others = () if typed.unfinished else self._from_source(typed, "", best)
        guesses = ((word, weight * _form_penalty(typed, word)) for word, weight in others)
        return _interpolated(typed, weights, guesses)

    def path(self, words: Words) -> list[str]:
        """Return the graph's likeliest word after `words`, and the best path after that."""
        match = self.initial.match_suggested(words)
        (weights, arcs), own = match.next_words(), dict(self._from_memory(words, ""))
        for at in np.flatnonzero(weights[:-1]).tolist() if own else ():
            weights[at] += own.get(match.graph.symbols[at], 0.0)
        best = int(weights.argmax())
        return match.graph.suffix(arcs[best]) if best < len(arcs) else []

    def _from_memory(self, words: Words, stem: str) -> Iterator[tuple[str, float]]:
        """Yield the translation memory's next words with their weights.

        Another sentence's number or tag is not offered unless the user begins to type it.
        """
        tail, tokeniser = self.context.tail, self.context.tokeniser
        is_usable = tail.writing.writes_symbols_of(tokeniser)
        found = tail.next_words(tokeniser.keys(words[-2:]), stem) if is_usable else {}
        class_of = tokeniser.class_of
        return ((w, _OF_MEMORY * weight) for w, weight in found.items() if stem or not class_of(w))

    def _from_vocabulary(self, typed: TypedPrefix, stem: str) -> Iterator[tuple[str, float]]:
        """Yield the language model's likeliest words that start with `stem`, with weights."""
        word_index = self.context.word_index
        labels = word_index.beginning(stem)
        weights, _ = word_index.probabilities(typed.words, labels)
        for at in np.argsort(-weights, kind="stable")[:_MOST_KNOWN].tolist():
            yield word_index.vocabulary.symbols[labels[at]], _OF_LM * weights[at]

    def _from_source(
        self, typed: TypedPrefix, stem: str, like: str | None = None
    ) -> Iterator[tuple[str, float]]:
        """Yield the source tokens and their translations that start with `stem`, with weights.

        Tokens count more if they are uncovered and near the end of the prefix's alignment. With
        `like`, only the tokens that this word translates best count.
        """
        word_index, decoder = self.context.word_index, self.initial.decoder
        tokens = decoder.symbols if decoder else self.tokens
        focus = np.ones(len(tokens))
        if decoder:
            alignment, options = self.initial.alignment(typed.words), decoder.options
            distance = np.abs(np.arange(len(tokens)) - alignment.position)
            focus = np.where(alignment.is_covered, _COVERED, 1.0) / (1 + _FALLING * distance)
            if like is not None:
                affinity = options.affinity([typed.tokeniser.key(like)])[0]
                focus = np.where((affinity == affinity.max()) & affinity.any(), 1.0, 0.0)
            numbers = [n for n, key in enumerate(options.keys) if key.startswith(stem)]
            symbols = [options.symbols[number] for number in numbers]
            labels = word_index.vocabulary.encode(symbols)
            here, anywhere = word_index.probabilities(typed.words, labels)
            fit = np.sqrt(np.where(labels == UNKNOWN, 1.0, here / anywhere))
            weights = _OF_TABLE * options.expected(focus, like is not None)[numbers] * fit
            yield from zip(symbols, weights.tolist(), strict=True)
        for token, weight in zip(tokens, focus.tolist(), strict=True):
            if stem and typed.tokeniser.key(token).startswith(stem):
                yield token, _OF_SOURCE * weight


class Completer:
    """Completes the translation of one sentence, which is searched once and on first need.

    Its answers depend on the prefix alone, not on the keystrokes that led to it. `approved` are
    its confirmed and its stored translations, the one to prefer first.
    """

    def __init__(self, context: SessionContext, source: str, approved: Sequence[str] = ()) -> None:
        self._context, self._source, self._approved = context, source, approved
        self._tokeniser = context.tokeniser
        self._tokens = context.model.tokeniser.read(source)
        self.suggested = next(iter(approved), None)  # This is the first suggestion, if known.

    def suggestions(self, prefix: str, count: int) -> list[str]:
        """Return up to `count` distinct texts that begin with the prefix, the likeliest first."""
        found: dict[str, None] = {}
        for text in islice(self._texts(prefix), 20 * count):
            if text != prefix or not found:
                found[text] = None
            if len(found) == count:
                break
        return [*found]

    def _texts(self, prefix: str) -> Iterator[str]:
        """Yield the approved translations that agree with the prefix, and then the model's.

        A prefix that looks finished leads the model's, with nothing added.
        """
        yield from (text for text in self._approved if text.startswith(prefix))
        unaided = self._initial.text
        self.suggested = self.suggested or unaided
        markup = self._markup and TypedMarkup(self._markup, prefix)
        typed = TypedPrefix.of(
            markup.plain if markup else prefix, self._tokeniser, self._placeholders
        )

        def continued(symbols: Sequence[str]) -> str:
            return prefix + (markup.suffix(typed, symbols) if markup else typed.suffix(symbols))

        predict = cache(self._predictor.predict)
        suffixes = map(continued, self._suffixes(typed, predict))
        best = unaided if unaided.startswith(prefix) else next(suffixes)
        if (
            typed.unfinished
            and self._may_drop(prefix, tail := best[len(prefix) :])
            and looks_finished(typed, tail, unaided, predict, self._context.word_index)
        ):
            yield continued([typed.unfinished_symbol])
        yield best
        yield from suffixes

    def _may_drop(self, prefix: str, tail: str) -> bool:
        """Return whether a tail brings no tag, field or frame."""
        is_prose = self._initial.decoder and self._tokeniser.option in ("words", "space")
        if not (is_prose and tail.strip()) or "\n" in tail or "\t" in tail:
            return False
        before, after = (lost_and_added(self._source, prefix + rest)[0] for rest in ("", tail))
        return len(after) >= len(before)

    @cached_property
    def _markup(self) -> SourceMarkup | None:
        tokeniser, tokens = self._tokeniser, self._tokens
        if not (
            isinstance(tokeniser, RawText) and isinstance(self._context.model.tokeniser, RawText)
        ):
            return None
        # A translator who types a number shows that the format has them.
        tokens = tokeniser.in_fixed_order(tokens, self._context.request.numbers_fields is not False)
        return SourceMarkup.of(tokens, tokeniser)

    @cached_property
    def _placeholders(self) -> list[str]:
        if not (self._tokeniser.is_raw_text and self._context.model.tokeniser.is_raw_text):
            return []
        carried = filter(self._context.model.tokeniser.class_of, self._tokens)
        return [text for token in carried if (text := self._tokeniser.join([token]).strip())]

    @cached_property
    def _initial(self) -> InitialSearch:
        return initial_search(self._context, self._source)

    @cached_property
    def _predictor(self) -> WordPredictor:
        return WordPredictor(self._context, self._initial, self._tokens)

    def _suffixes(self, typed: TypedPrefix, predict: Predict) -> Iterator[list[str]]:
        """Yield a suffix for each likely next word, then those that leave the best one later."""
        weights = predict(typed)
        best = max(weights, key=weights.__getitem__, default=END)
        words = (*typed.words, best)
        yield [] if best == END else [best, *self._predictor.path(words)]
        least = _UNLIKELY * weights.get(best, 1.0)
        weights = self._predictor.widened(typed, weights, best)
        others = (word for word in weights if weights[word] > least and word not in (best, END))
        for word in nlargest(_MOST_OTHERS, others, weights.__getitem__):
            yield [word, *self._predictor.path((*typed.words, word))]
        if best != END:
            yield from ([best, *rest] for rest in self._variants(words))

    def _variants(self, words: Words) -> Iterator[list[str]]:
        """Yield suffixes after `words` that follow the best path for a while and then branch."""
        match, path = self._initial.match_suggested(words), self._predictor.path(words)
        for depth, word in enumerate(path):
            probabilities, arcs = match.next_words()
            for other in np.argsort(-probabilities[:-1])[:_BRANCHES].tolist():
                if probabilities[other]:
                    yield [*path[:depth], *match.graph.suffix(arcs[other])]
            match = match.after(self._tokeniser.key(word))


def _interpolated(
    typed: TypedPrefix, weights: dict[str, float], guesses: Iterator[tuple[str, float]]
) -> dict[str, float]:
    """Return the sum of two sets of weights.

    At the start of a sentence, `guesses` get a capital if the likeliest word has one.
    """
    mixed = defaultdict(float, weights)
    likeliest = max(weights, key=weights.__getitem__, default="")
    has_capital = likeliest[:1].isupper() and typed.opens_sentence
    for word, weight in guesses:
        mixed[typed.tokeniser.capitalise([word])[0] if has_capital else word] += weight
    return mixed


def _form_penalty(typed: TypedPrefix, word: str) -> float:
    """Return the factor by which a word is penalised if its case or spacing is not as typed."""
    if not typed.tokeniser.is_raw_text:
        return 1.0
    if not typed.unfinished:
        return _WRONG_SPACING if word.startswith(TIE) else 1.0
    has_typed_case = word.lstrip(TIE)[:1] == typed.unfinished[0]
    return 1.0 if has_typed_case or typed.opens_sentence else _WRONG_CASE

"""Linking the words of a new pair, which decides what it will teach.

A word and a token are scored by the model's own translation options, by similar spelling, and by
co-occurrence in the tail. Learnt phrases count only if they were corrections, since their mistakes
would confirm themselves.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from fst_smt.arrays import Array
from fst_smt.decoder.driver import glossary_of, translate
from fst_smt.decoder.request import Request
from fst_smt.decoder.results import Translation
from fst_smt.decoder.runner import Runner
from fst_smt.decoder.sentence import Sentence
from fst_smt.decoder.settings import Search
from fst_smt.decoder.translator import Translator
from fst_smt.errors import BudgetError, NoOutput
from fst_smt.interactive.sentence_options import SentenceOptions
from fst_smt.interactive.word_alignment import (
    Rarity,
    align_post_edit,
    spelling_similarity,
    with_block,
)
from fst_smt.memory.tail import LONGEST_LINKED
from fst_smt.store.tail import BY_GLOSSARY, CERTAIN, Link
from fst_smt.text.subwords import is_word
from fst_smt.text.vocabulary import UNKNOWN, Extension, Vocabulary, is_common

# A correction often takes a translation that the model finds unlikely, so all options are needed.
_NARROW = Request(Search("beam", beam=10), prunes_options=False)
_SIDES = "source", "target"
_RARE, _NEVER_RARE = 0.05, 200  # A rare word is not among this share or number of the commonest.
_RESULTS = 5  # Without a table, so many translations show what the model knows.


def linked(
    model: Runner,
    source: str,
    target: str,
    request: Request,
    suggested: str | None = None,
    in_haste: bool = False,
) -> list[Link]:
    """Return the links of `target`, which a person may have edited from the text `suggested`.

    If that is None, the model supplies it: `in_haste`, by a narrow search of its table alone. An
    empty or very long pair gets no links.
    """
    assert model.memory
    stage, tail = model.translator, model.memory.tail
    reading, writing = tail.reading, tail.writing
    symbols, written = reading.read(source), writing.tokenise(target)
    tokens, words = reading.keys(symbols), writing.keys(written)
    if not (words and tokens) or max(len(words), len(tokens)) > LONGEST_LINKED:
        return []
    if isinstance(stage, Translator):
        extension = Extension(stage.contents.vocabularies["target"])
        searched = stage.search(Sentence(symbols), _NARROW, extension)
        options = SentenceOptions.of_table(
            stage, extension, [(searched.input, searched.decoded.options)]
        )
        suggested = writing.join(searched.best()) if in_haste else suggested
    else:
        options = SentenceOptions.of_results(_best(model, source, request), len(tokens), writing)
    if suggested is None:
        suggested = ""
        with suppress(NoOutput, BudgetError):
            suggested = translate(model, source, request).text()

    # These spans have words that were settled before this pair.
    latest = tail.phrases(symbols, uses=1)
    terms = (p for p in latest if p.is_term and p.end - p.start < len(tokens))
    settled = [(p.start, p.end, writing.keys(p.words), CERTAIN) for p in terms]
    if glossary := glossary_of(stage, request):
        for start, end, targets in glossary.matches(symbols, reading):
            settled += [(start, end, writing.keys(row), BY_GLOSSARY) for row in targets]

    def blocks(keys: Sequence[str]) -> Iterator[tuple[range, range, float]]:
        for (start, end, row, sure), at in product(settled, range(len(keys))):
            if [*keys[at : at + len(row)]] == row and tokens.count(tokens[start]) == 1:
                yield range(start, end), range(at, at + len(row)), sure

    def scores(keys: Sequence[str]) -> Array:
        found = options.affinity(keys) + spelling_similarity(keys, tokens)
        for span, row, _ in blocks(keys):
            found[np.ix_(row, span)] = 0.9
        # Co-occurrence counts only for the words and tokens that have no better explanation.
        explained = np.maximum.outer(found.max(axis=1), found.max(axis=0)).clip(max=0.9)
        return found + (1 - explained) * tail.association(keys, tokens) ** 2

    known, vocabulary = (stage.contents.vocabularies.get(s) or Vocabulary([]) for s in _SIDES)
    unknown, labels = {*reading.unknown_words(symbols, known)}, writing.encode(written, vocabulary)
    again = {(p.start, *writing.keys(p.words)) for p in latest}
    rarity = Rarity(
        np.array([symbol in unknown for symbol in symbols]),
        is_common(reading.encode(symbols, known), known) | ~np.array([*map(is_word, symbols)]),
        is_common(labels, vocabulary),
        (labels == UNKNOWN) | (labels > max(_RARE * len(vocabulary), _NEVER_RARE)),
    )
    links = align_post_edit(words, writing.keys(writing.tokenise(suggested)), scores, rarity, again)
    for block in blocks(words):
        links = with_block(links, *block)
    return links


def _best(model: Runner, source: str, request: Request) -> list[Translation]:
    try:
        return translate(model, source, replace(request, stored="never")).nbest(_RESULTS)
    except (NoOutput, BudgetError):
        return []

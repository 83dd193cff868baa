"""The search for the spans of a text that a transducer accepts."""

import numpy as np
import pynini

from fst_smt.arrays import Array, ranges
from fst_smt.fst.machine import assemble, make_arcs, only_final
from fst_smt.fst.openfst import from_pynini, to_pynini, unweighted
from fst_smt.grammar.applying import Applier
from fst_smt.text.placeholders import TIE
from fst_smt.text.tokeniser import Tokeniser
from fst_smt.text.tokenisers import TOKENISERS


def find_matches(applier: Applier, text: str, tokeniser: Tokeniser) -> list[tuple[int, int]]:
    """Return the leftmost longest matches, which do not overlap, as ranges of characters.

    A match begins and ends at the edge of a word, a number or a punctuation mark, or at white space
    for a transducer over `space` tokens. The text must be in Unicode's composed form (NFC).
    """
    splitter = tokeniser if tokeniser.name == "space" else TOKENISERS["split"]
    words = splitter.tokenise(text)
    bounds = _locate(text, [splitter.join([word]) for word in words])
    if tokeniser is splitter:
        spans = _accepted_spans(applier, words, np.arange(len(words)), np.arange(len(words)) + 1)
    else:
        symbols: list[str] = []
        space = tokeniser.tokenise("x x")[1:2]  # A lone space would give no symbol.
        starts, ends, done = [], [], 0
        for start, end in bounds:
            symbols += space if start > done else []
            starts.append(len(symbols))
            symbols += tokeniser.tokenise(text[start:end])
            ends.append(len(symbols))
            done = end
        spans = _accepted_spans(applier, symbols, np.array(starts, int), np.array(ends, int))
    matches, free = [], 0
    for first, last in sorted(spans, key=lambda span: (span[0], -span[1])):
        # Cut out of its line, a match loses its outer ties, and may then read differently.
        start, end = bounds[first][0], bounds[last][1]
        if free <= first <= last and applier.accepts(
            applier.encode(tokeniser.tokenise(text[start:end]))
        ):
            matches.append((start, end))
            free = last + 1
    return matches


def _locate(text: str, tokens: list[str]) -> list[tuple[int, int]]:
    """Return the range of characters that each token has in the text."""
    bounds, end = [], 0
    for token in tokens:
        start = end = _skip_space(text, end)
        for word in token.split():  # A tag may hold any amount of space.
            end = _skip_space(text, end) + len(word)
        bounds.append((start, end))
    return bounds


def _skip_space(text: str, at: int) -> int:
    while at < len(text) and text[at].isspace():
        at += 1
    return at


def _accepted_spans(
    applier: Applier, symbols: list[str], starts: Array, ends: Array
) -> list[tuple[int, int]]:
    """Return each (i, j) for which the transducer may accept `symbols[starts[i]:ends[j]]`.

    One composition finds them all. The left operand, `probe`, reads i + 1, writes the symbols of a
    span, and reads j + 1. Its state k + 1 stands before symbol k.
    """
    if not symbols:
        return []
    steps, marks, last = np.arange(len(symbols)) + 1, np.arange(len(starts)) + 1, len(symbols) + 2
    spellings = [symbols]
    if TIE in "".join(symbols):
        for strip in str.lstrip, str.rstrip, str.strip:
            spellings.append([strip(s, TIE) or s for s in symbols])
    arcs = [make_arcs(0, applier.encode(spelling), 0, steps + 1) for spelling in spellings]
    arcs += [make_arcs(marks, 0, 0, starts + 1), make_arcs(marks, 0, 0, last)]
    origins = np.concatenate([*[steps] * len(spellings), np.zeros_like(marks), ends + 1])
    probe = to_pynini(assemble(origins, np.concatenate(arcs), only_final(last + 1, last)))
    found = pynini.compose(probe, applier.fst).project("input")
    if found.start() == pynini.NO_STATE_ID:
        return []
    states, arcs_found, start = pairs = from_pynini(unweighted(found).rmepsilon())
    opening = arcs_found[pairs.origins() == start]
    counts = states["count"][opening["next"]]
    closing = arcs_found["input"][ranges(states["first"][opening["next"]], counts)]
    firsts = np.repeat(opening["input"], counts) - 1
    return [*set(zip(firsts.tolist(), (closing - 1).tolist(), strict=True))]

"""The phrases of a memory's tail, as arcs that compete with the table's options.

Each arc's cost is set relative to the table's best for its span, so that it counts the same under
any feature weights, and whether or not the language models know its words.
"""

from collections.abc import Sequence
from math import isfinite, log

import numpy as np

from fst_smt.decoder.option_spans import OptionSpans, last_arcs
from fst_smt.decoder.sentence import Sentence
from fst_smt.decoder.table_model import TableModel
from fst_smt.fst.lookup import NO_ARC
from fst_smt.memory.tail import Phrase, Tail
from fst_smt.text.placeholders import TIE
from fst_smt.text.tokeniser import Tokeniser
from fst_smt.text.vocabulary import UNKNOWN, Extension
from fst_smt.translation.arcs import LEARNT, Arc
from fst_smt.translation.table import UNKNOWN_WORDS

# A learnt phrase gains so many nats over the model's best for the same tokens if people have always
# chosen it. Each further token adds to the gain, which falls with the log of its frequency.
_GAIN, _GAIN_A_TOKEN, _STEEPNESS = 2.0, 1.0, 3.0
_GAIN_OF_A_TERM = 30.0
_LEAST_GAIN = -3.0  # A phrase that gains less would hardly ever be chosen.
# The table counts as so many uses, divided by the square root of the rarest token's rank.
# It counts for more where the tail's text is like its own.
_PRIOR, _LEAST_NOVELTY = 50.0, 0.02


def learnt_arcs(table: TableModel, tail: Tail, symbols: Sequence[str]) -> list[Arc]:
    """Return the arcs for the tail's phrases in a sentence."""
    tokeniser, vocabularies = table.builder.tokeniser, table.contents.vocabularies
    ranks = tokeniser.encode(symbols, vocabularies["source"])
    phrases, prior = tail.phrases(symbols), _PRIOR / max(tail.novelty, _LEAST_NOVELTY)
    priors = np.where(ranks == UNKNOWN, 0.0, prior / np.sqrt(ranks)).tolist()
    terms = [found for found in phrases if found.is_term]

    def gain_of(found: Phrase) -> float:
        share = found.weight / (found.total + min(priors[found.start : found.end]))
        gain = _GAIN + _GAIN_A_TOKEN * (found.end - found.start - 1) + _STEEPNESS * log(share)
        held = sum(map(found.contains, terms))
        return max(gain, 0) + _GAIN_OF_A_TERM * held if held else gain

    offered = [
        (found, gain)
        for found in phrases
        if (gain := gain_of(found)) > _LEAST_GAIN
        if _placeholders(found.words, tokeniser)
        == _placeholders(symbols[found.start : found.end], tokeniser)
    ]
    if not offered:
        return []
    # A term or a new word is offered twice: as it is, and scored as the table's best
    # pair, so that it fits wherever the model's own choice would.
    arcs = list[Arc]()
    for found, gain in offered:
        words, cost = _usual_case(table, symbols, found), -table.nat_cost * gain
        arcs.append(arc := Arc(*found[:2], words, LEARNT, cost=cost, taught_by=found.pair[:2]))
        pair = table.builder.best_pair((*ranks[found.start : found.end].tolist(),))
        is_strange = not all(map(vocabularies["target"].labels.get, words))
        if pair != NO_ARC and (is_strange or gain >= _GAIN_OF_A_TERM):
            arcs.append(arc._replace(pair=pair, seen=()))
    excesses = _excesses(table, symbols, [arc._replace(cost=0.0) for arc in arcs])
    # A corrected word is known now, so it does not inherit the penalty that its copy pays.
    least = -table.nat_cost * _GAIN_OF_A_TERM
    penalties = (ranks == UNKNOWN) * table.contents.weights[UNKNOWN_WORDS]

    def cost_of(arc: Arc, excess: float) -> float:
        penalty = float(penalties[arc.start : arc.end].sum()) if arc.cost <= least else 0.0
        return arc.cost - excess - (penalty if -excess > penalty / 2 else 0.0)

    pairs = zip(arcs, excesses, strict=True)
    return [arc._replace(cost=cost_of(arc, n)) for arc, n in pairs if isfinite(n)]


def _excesses(table: TableModel, symbols: Sequence[str], arcs: Sequence[Arc]) -> list[float]:
    """Return each arc's cost over the table's best for its span."""
    target = Extension(table.contents.vocabularies["target"])
    lattice = table.input_lattice(Sentence(symbols, arcs=arcs), target)
    options, by_arc = table.options(lattice), np.full(len(lattice.source.arcs), np.inf)
    spans = OptionSpans.of(lattice, options)
    by_arc[last_arcs(options)] = spans.costs - spans.least
    return by_arc[lattice.arcs_from(LEARNT)].tolist()


def _placeholders(symbols: Sequence[str], tokeniser: Tokeniser) -> list[str]:
    """Return a phrase's placeholders, sorted.

    The two sides must agree in them, or a wrong link would carry a tag or a number into another
    sentence, or lose one.
    """
    return sorted(symbol.strip(TIE) for symbol in symbols if tokeniser.class_of(symbol))


def _usual_case(table: TableModel, symbols: Sequence[str], found: Phrase) -> tuple[str, ...]:
    """Return a phrase's words, truecased if the first has only been seen at a sentence's start."""
    (first, *rest), tokeniser = found.words, table.builder.tokeniser
    if not (found.only_initial and tokeniser.is_raw_text and first.istitle()):
        return found.words
    vocabulary = table.contents.vocabularies["target"]
    (label,) = tokeniser.encode([first], vocabulary)
    if label != UNKNOWN and first.isalpha():
        return vocabulary.symbols[label], *rest
    # A name that was given by itself keeps its capital where its source has one.
    is_name = (
        found.start
        and symbols[found.start].istitle()
        and found.pair.target.endswith(found.words[-1])
    )
    return found.words if is_name or first in symbols else (first[0].lower() + first[1:], *rest)

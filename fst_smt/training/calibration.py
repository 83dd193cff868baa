"""Translating held-out pairs, to fit a model's confidence and to say how good it is."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fst_smt.arrays import Ragged
from fst_smt.decoder.confidence import COMPARED, UNCALIBRATED, Calibration, fitted, probability
from fst_smt.decoder.driver import translate
from fst_smt.decoder.request import Request
from fst_smt.decoder.settings import Search
from fst_smt.decoder.translator import Translator
from fst_smt.errors import NoOutput
from fst_smt.metrics.counts import CHRF, count, quality
from fst_smt.store.contents import Contents
from fst_smt.text.pieces import LONGEST_PIECE
from fst_smt.text.vocabulary import UNKNOWN, Vocabulary
from fst_smt.training.corpus import Lines

_FEWEST_PAIRS, _MOST_PAIRS = 50, 600
_REQUEST = Request(Search("beam", beam=60))


def calibrated(contents: Contents, dev: Lines) -> tuple[Calibration, dict[str, float]]:
    """Return the weights under which confidence is the chance of writing the reference, and the
    model's figures on `dev`, in percent. Too few pairs give neither.

    A segment counts as right if the reference has all its words.
    """
    usable = (p for p in zip(*dev, strict=True) if 0 < len(p[0].split()) <= LONGEST_PIECE)
    if len(pairs := [*usable][:_MOST_PAIRS]) < _FEWEST_PAIRS:
        return {}, {}
    model, seen = Translator(contents.with_decoding(calibration=UNCALIBRATED)), []
    tokeniser = model.tokeniser
    texts, remembered = [""] * len(pairs), [""] * len(pairs)
    for at, (source, reference) in enumerate(pairs):
        with suppress(NoOutput):
            result = translate(model, source, _REQUEST)
            (line,), assessor = result.lines, result.assessor
            found = result.hypotheses(line, COMPARED)
            assert assessor
            evidence = assessor.evidence(line.text, line.symbols, line.exact, found)
            seen.append((found[0], evidence, reference))
            texts[at], match = found[0].text, evidence.match
            remembered[at] = line.exact.text if line.exact else match.target if match else ""
    sentences = [
        (own.of_sentence(best), best.text.split() == wanted.split()) for best, own, wanted in seen
    ]
    weights = fitted(sentences, UNCALIBRATED["sentence"])
    segments: list[tuple[dict[str, float], bool]] = []
    for (best, evidence, reference), (features, _) in zip(seen, sentences, strict=True):
        wanted = {*tokeniser.keys(tokeniser.tokenise(reference))}
        truths = [{*tokeniser.keys(tokeniser.tokenise(s.target))} <= wanted for s, *_ in best.steps]
        segments += zip(
            evidence.of_segments(best, probability(features, weights)), truths, strict=True
        )
    calibration = {"sentence": weights, "segment": fitted(segments, UNCALIBRATED["segment"])}

    # The vocabulary has the held-out pairs' words too, but the table only those that were counted.
    labels = np.flatnonzero(np.bincount(contents.parts["table"].skeleton.arcs["input"]))
    words = Vocabulary(contents.vocabularies["source"].decode(labels[labels > UNKNOWN].tolist()))
    symbols = [symbol for source, _ in pairs for symbol in tokeniser.read(source)]
    unknown, total = (len(tokeniser.unknown_words(symbols, v)) for v in (words, Vocabulary(())))
    references = [reference for _, reference in pairs]
    shares = {
        "exact": sum(is_right for _, is_right in sentences) / len(pairs),
        "chrf": _chrf(texts, references),
        **({"memory_chrf": _chrf(remembered, references)} if model.memory else {}),
        "unknown": unknown / max(total, 1),
    }
    percents = {name: round(100 * share, 1) for name, share in shares.items()}
    return calibration, {"checked": len(pairs), **percents}


def _chrf(texts: Sequence[str], references: Sequence[str]) -> float:
    ours, theirs = (
        Ragged.of([*map(ord, "".join(text.split()))] for text in side)
        for side in (texts, references)
    )
    rows = [count(CHRF, ours.span(slice(at, at + 1)), theirs.row(at)) for at in range(len(texts))]
    return quality(CHRF, np.concatenate(rows).sum(axis=0, dtype=float))

"""From sentences to an acceptor."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.errors import UsageError
from fst_smt.fst.machine import Machine
from fst_smt.lm.backoff import Level, back_off, interpolate, to_acceptor
from fst_smt.lm.counting import Ngrams, count_sentences
from fst_smt.lm.fitting import Factors
from fst_smt.lm.pruning import restricted
from fst_smt.lm.smoothers import SMOOTHERS as SMOOTHERS
from fst_smt.lm.smoothers.base import BACKOFF, Counts, Share, Smoothing, evenly
from fst_smt.progress import log


def estimate(sentences: Ragged, vocabulary_size: int, order: int, smoothing: str) -> Machine:
    counts = Counts(count_sentences(sentences, vocabulary_size, order))
    return to_acceptor(smooth(counts, Smoothing(smoothing)))


def smooth(counts: Counts, smoothing: Smoothing, factors: Sequence[Factors] = ()) -> list[Level]:
    """The model of a counted text, less the n-grams that are cut off."""
    smoothing = with_form(smoothing)
    levels = combine(counts.orders, _announced(shares_of(counts, smoothing)), smoothing, factors)
    return cut_off(levels, smoothing.cutoffs)


def cut_off(levels: list[Level], cutoffs: Sequence[int]) -> list[Level]:
    if not any(cutoffs):
        return levels
    survivors = (_survivors(level.ngrams, n, cutoffs) for n, level in enumerate(levels) if n)
    return restricted(levels, survivors)


def with_form(smoothing: Smoothing) -> Smoothing:
    forms = SMOOTHERS[smoothing.name].forms
    if smoothing.form not in (None, *forms):
        raise UsageError(f"{smoothing.name} has no {smoothing.form} form. Omit --smoothing-form.")
    return replace(smoothing, form=smoothing.form or forms[0])


def shares_of(counts: Counts, smoothing: Smoothing) -> Iterator[Share]:
    """The smoother sees all counts; then an n-gram that is cut off gives all that it has."""
    for depth, share in enumerate(SMOOTHERS[smoothing.name].shares(counts, smoothing)):
        if any(smoothing.cutoffs):
            kept = share.kept * _survivors(counts.orders[depth], depth, smoothing.cutoffs)
            share = share._replace(kept=kept, given=share.given + (share.kept - kept))
        yield share


def combine(
    orders: Sequence[Ngrams],
    shares: Iterable[Share],
    smoothing: Smoothing,
    factors: Sequence[Factors] = (),
) -> list[Level]:
    def amounts() -> Iterator[tuple[Array, Array]]:
        for depth, (ngrams, share) in enumerate(zip(orders, shares, strict=True)):
            if depth < len(factors):
                share = factors[depth].applied(ngrams, share)
            kept, given, strength, _ = share
            yield kept, given + strength * evenly(ngrams) if strength else given

    return (back_off if smoothing.form == BACKOFF else interpolate)(orders, amounts())


def _survivors(ngrams: Ngrams, depth: int, cutoffs: Sequence[int]) -> Array:
    return ngrams.count > np.take(cutoffs, depth, mode="clip")


def _announced(shares: Iterable[Share]) -> Iterator[Share]:
    unestimated = []
    for order, share in enumerate(shares, 1):
        if share.is_fallback:
            unestimated.append(order)
        yield share
    warn_of_fixed_discounts(unestimated)


def warn_of_fixed_discounts(orders: Sequence[int]) -> None:
    if orders:
        log.warning(
            "the text is too small or too repetitive to estimate discounts for order %s; using "
            "the fixed discounts 0.5, 1 and 1.5 there.",
            ", ".join(map(str, orders)),
        )

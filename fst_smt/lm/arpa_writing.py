"""Writing back-off models in the ARPA format."""

from collections.abc import Iterator, Sequence

import numpy as np

from fst_smt.arrays import Array, Ragged, offsets_of
from fst_smt.fst.machine import Machine
from fst_smt.jit import int64, non_allocating
from fst_smt.lm.arpa import LN_10
from fst_smt.lm.backoff import Level, to_levels

_NEVER = -99  # The format gives this log10 probability to <s>.
_LINES_AT_ONCE = 50_000
_DECIMALS, _LARGEST, _WIDEST_NUMBER = 8, 1e9, 21
_SPACE, _TAB, _NEWLINE, _MINUS, _POINT, _ZERO = b" \t\n-.0"


def arpa_text(lm: Machine, words: Sequence[str]) -> Iterator[str]:
    """Yield the model as an ARPA file, many lines at a time. `words` has each label's word."""
    levels = to_levels(lm, len(words))
    encoded = [word.encode() for word in ("</s>", *words[1:], "<s>")]
    lengths = np.array([*map(len, encoded)])
    spelling = Ragged(np.frombuffer(b"".join(encoded), np.uint8), offsets_of(lengths))
    costs = [level.cost for level in levels]
    costs[0] = np.append(costs[0][:-1], -LN_10 * _NEVER)
    # KenLM refuses a file without bigrams, but not one with 0 of them.
    if len(levels) == 1:
        costs.append(np.zeros(0))

    yield "\\data\\\n"
    for order, cost in enumerate(costs, 1):
        yield f"ngram {order}={np.count_nonzero(~np.isnan(cost))}\n"
    for order, cost in enumerate(costs, 1):
        yield f"\n\\{order}-grams:\n"
        listed = np.flatnonzero(~np.isnan(cost))
        for first in range(0, len(listed), _LINES_AT_ONCE):
            rows = listed[first : first + _LINES_AT_ONCE]
            labels = _labels(levels[:order], rows)
            log10 = np.stack([cost[rows], levels[order - 1].backoff[rows]], axis=1) / -LN_10
            room = lengths[labels].sum() + len(rows) * (order + 2 * _WIDEST_NUMBER)
            text = np.empty(room, np.uint8)
            log10 = log10.astype(float).clip(-_LARGEST, _LARGEST)
            size = _write_lines(text, labels, log10, spelling)
            yield text[:size].tobytes().decode()
    yield "\n\\end\\\n"


def _labels(levels: Sequence[Level], rows: Array) -> Array:
    """Return the words of these n-grams of the last level, one n-gram a row."""
    labels = np.empty((len(rows), len(levels)), np.int32)
    for depth in reversed(range(len(levels))):
        ngrams = levels[depth].ngrams
        labels[:, depth], rows = ngrams.word[rows], ngrams.context[rows]
    return labels


@non_allocating
def _write_number(text: Array, at: int, value: float) -> int:
    """Write a decimal without trailing zeros at `text[at]`, and return where it ends."""
    units = int64(abs(value) * 10**_DECIMALS + 0.5)
    if value < 0 and units:
        text[at] = _MINUS
        at += 1
    decimals = _DECIMALS
    while decimals and units % 10 == 0:
        units, decimals = units // 10, decimals - 1
    digits, rest = 0, units
    while rest or digits <= decimals:
        digits, rest = digits + 1, rest // 10
    end = at + digits + (decimals > 0)
    for place in range(end - 1, at - 1, -1):
        if decimals and place == end - 1 - decimals:
            text[place] = _POINT
        else:
            text[place], units = _ZERO + units % 10, units // 10
    return end


@non_allocating
def _write_lines(text: Array, labels: Array, log10: Array, spelling: Ragged) -> int:
    """Write one line for each row of `labels` and `log10`, and return the number of bytes.

    `log10` has the probability and the back-off weight, and `spelling` each label's UTF-8 bytes.
    """
    at = 0
    for row in range(len(labels)):
        at = _write_number(text, at, log10[row, 0])
        for column in range(labels.shape[1]):
            text[at] = _SPACE if column else _TAB
            at += 1
            label = labels[row, column]
            for byte in range(spelling.offsets[label], spelling.offsets[label + 1]):
                text[at] = spelling.values[byte]
                at += 1
        if log10[row, 1]:
            text[at] = _TAB
            at = _write_number(text, at + 1, log10[row, 1])
        text[at] = _NEWLINE
        at += 1
    return at

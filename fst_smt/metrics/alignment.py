"""Word links against gold links.

Och and Ney, "A Systematic Comparison of Various Statistical Alignment Models".
"""

import re
from collections.abc import Sequence, Set
from typing import NamedTuple

import numpy as np

from fst_smt.errors import Error
from fst_smt.metrics.bootstrap import Metric

Link = tuple[int, int]

_LINK = re.compile(r"([0-9]{1,9})([-?pP])([0-9]{1,9})")


class Gold(NamedTuple):
    sure: Set[Link]
    possible: Set[Link]  # the sure ones too


def looks_like_links(lines: Sequence[str]) -> bool:
    """Whether nearly all of the first words are links, so that one slip is an error, not text."""
    fields = [field for line in lines[:1000] for field in line.split()]
    return sum(bool(_LINK.fullmatch(field)) for field in fields) > 0.6 * len(fields)


def parse_gold(line: str, place: str) -> Gold:
    """`i-j` is a sure link; `i?j` and `ipj` are possible ones."""
    sure, possible = set(), set()
    for field in line.split():
        if not (match := _LINK.fullmatch(field)):
            raise Error(
                f"{place}: {field[:40]!r} is not a link. "
                "Write 0-1 for a sure link, and 0?1 or 0p1 for a possible one."
            )
        possible.add(link := (int(match[1]), int(match[3])))
        if match[2] == "-":
            sure.add(link)
    return Gold(sure, possible)


def parse_lines(lines: Sequence[str], name: str) -> list[Gold]:
    return [parse_gold(line, f"{name}:{number}") for number, line in enumerate(lines, 1)]


def link_metrics(found: Sequence[Set[Link]], gold: Sequence[Gold]) -> dict[str, Metric]:
    """In percent: precision against the possible links, recall of the sure ones, and AER.

    Where there is nothing to get wrong, the score is perfect.
    """
    counts = [
        (len(ours & theirs.possible), len(ours & theirs.sure), len(ours), len(theirs.sure))
        for ours, theirs in zip(found, gold, strict=True)
    ]
    possible, sure, links, wanted = np.reshape(counts, (-1, 4)).T
    return {
        "aer": Metric.ratio("AER", links + wanted - sure - possible, links + wanted),
        "precision": Metric.ratio("precision", possible, links, of_nothing=100.0),
        "recall": Metric.ratio("recall", sure, wanted, of_nothing=100.0),
    }


def agreement_of(found: Sequence[Set[Link]], gold: Sequence[Gold]) -> dict[str, float]:
    return {name: metric.value for name, metric in link_metrics(found, gold).items()}

"""What the driver hands to a kind's search, and what it gets back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from heapq import nsmallest
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from fst_smt.decoder.glossary import Term
from fst_smt.decoder.results import Segment, Translation
from fst_smt.text.vocabulary import Extension
from fst_smt.translation.arcs import LEARNT, Arc

if TYPE_CHECKING:
    import pynini

    from fst_smt.fst.drawing import Picture


class Sentence(NamedTuple):
    """Some tokens of a line, of which the first has the place `offset`.

    `terms` replace their words, and `arcs` compete with the model's own options. If `capital`, the
    translation begins with one. If any token's translation is in capitals, `shouted` says which.
    """

    symbols: Sequence[str]
    offset: int = 0
    terms: Sequence[Term] = ()
    arcs: Sequence[Arc] = ()
    capital: bool = False
    shouted: Sequence[bool] = ()
    repairs: bool = False  # The memory's near matches supply arcs too.
    is_pruned: bool = False  # A context model leaves out the units that it finds hopeless.


class Step(NamedTuple):
    """A segment, with the `share` that its option has among those for the same words.

    `arc` supplied it, unless the table did.
    """

    segment: Segment
    share: float = 0.0
    arc: Arc | None = None


class Hypothesis(NamedTuple):
    """One translation of a sentence, or of several in a row.

    Few callers need its steps, so each sentence gives a function that lists them.
    """

    cost: float
    features: dict[str, float]
    words: Sequence[str]
    listers: tuple[Callable[[], Sequence[Step]], ...] = ()
    text: str = ""

    def then(self, later: "Hypothesis") -> "Hypothesis":
        features = dict(self.features)
        for name, value in later.features.items():
            features[name] = features.get(name, 0.0) + value
        words = [*self.words, *later.words]
        return Hypothesis(self.cost + later.cost, features, words, self.listers + later.listers)

    @property
    def steps(self) -> list[Step]:
        return [step for lister in self.listers for step in lister()]

    def translation(self, segments: Iterable[Segment] | None = None, **more: Any) -> Translation:
        values = np.round([*self.features.values()], 6).tolist()
        segments = (step.segment for step in self.steps) if segments is None else segments
        features = dict(zip(self.features, values, strict=True))
        return Translation(0, 0, self.text, round(self.cost, 6), features, (*segments,), **more)


def best_in_a_row(lists: Iterable[list[Hypothesis]], count: int) -> list[Hypothesis]:
    """Return the best ways to take one hypothesis from each of some lists."""
    lists = iter(lists)
    best = next(lists, [Hypothesis(0.0, {}, [])])
    for later in lists:
        pairs = [*product(best, later)]
        if len(best) > 1 and len(later) > 1:
            pairs = nsmallest(count, pairs, lambda pair: pair[0].cost + pair[1].cost)
        best = [first.then(second) for first, second in pairs]
    return best


class Searched(ABC):
    """The finished search of one sentence. Its words still lack the sentence's opening capital."""

    sentence: Sentence

    def best(self) -> Sequence[str]:
        return self.hypotheses(1)[0].words

    @abstractmethod
    def hypotheses(self, count: int) -> list[Hypothesis]:
        """Return up to `count` translations with distinct words, the best first."""

    @abstractmethod
    def words(self, summed: bool) -> "pynini.Fst":
        """Return an acceptor of all translations, with no epsilons, over the line's target labels.

        If `summed`, paths that merge add their probabilities, and otherwise the best one counts.
        """

    def picture(self, line: Sequence[Self], most: int) -> "Picture | None":
        """Draw a line whose first search is this one, or return None to have its words drawn."""
        return None


@dataclass
class Given(Searched):
    """A translation that a person gave, and that stands in for a search."""

    sentence: Sentence
    source: str
    text: str
    written: Sequence[str]
    target: Extension

    def hypotheses(self, count: int) -> list[Hypothesis]:
        size = len(self.sentence.symbols)
        arc = Arc(0, size, self.written, LEARNT, taught_by=(self.source, self.text))
        steps = [Step(Segment((0, size), self.source, self.text), 1.0, arc)]
        return [Hypothesis(0.0, {LEARNT: 0.0}, self.written, (steps.copy,))]

    def words(self, summed: bool) -> "pynini.Fst":
        import pynini

        labels = self.target.encode(self.written).tolist()
        return pynini.accep("".join(f"[{label}]" for label in labels))

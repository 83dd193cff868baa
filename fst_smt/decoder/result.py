"""The one result of a search. Texts, n-best lists, lattices and pictures are all read off it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from fst_smt.decoder.confidence import COMPARED, Assessor
from fst_smt.decoder.glossary import Term
from fst_smt.decoder.results import Translation, ranked
from fst_smt.decoder.sentence import Hypothesis, Searched, best_in_a_row
from fst_smt.decoder.settings import DecisionRule
from fst_smt.decoder.writing import Writer
from fst_smt.errors import NoOutput
from fst_smt.memory.exact import ExactMatch
from fst_smt.text.raw.damage import damage
from fst_smt.text.vocabulary import Extension, Vocabulary

if TYPE_CHECKING:
    import pynini

    from fst_smt.decoder.stage_input import StageInput, Texts
    from fst_smt.fst.drawing import Picture

INPUT = "input"  # This feature is the cost of an input lattice, or of all earlier stages.


class Line(NamedTuple):
    """The searches of one line's sentences, or of one path of an input lattice with its `cost`.

    With an `exact` match, the search runs only if more than the text is asked for. The translations
    of a line that `is_checked` must have its values, fields and tags.
    """

    searches: Iterable[Searched]
    cost: float | None = None
    text: str = ""
    symbols: Sequence[str] = ()
    terms: Sequence[Term] = ()
    exact: ExactMatch | None = None
    is_checked: bool = False
    learnt: Sequence[int] = ()  # The memory's tail has translations for these tokens.


@dataclass(frozen=True)
class Result:
    """`lines` are alternatives. Their labels are those of `target`, which `table` names.

    A translator has a `source` vocabulary and `features`. A rule-based stage of a cascade has the
    result that it was given as `earlier`, and its own `rewrite` of a text.
    """

    lines: Sequence[Line]
    writer: Writer
    target: Extension
    table: Callable[[], "pynini.SymbolTable"]
    source: Vocabulary | None = None
    features: Sequence[str] = ()
    assessor: Assessor | None = None
    rule: DecisionRule = field(default_factory=DecisionRule)
    texts: "Texts | None" = None  # Rules that apply anywhere leave texts, with protected spans.
    earlier: "Result | None" = None
    rewrite: Callable[[str], str] = str

    @property
    def gives_confidence(self) -> bool:
        return self.earlier.gives_confidence if self.earlier else bool(self.assessor)

    @property
    def is_stored(self) -> bool:
        """Whether the translation is a person's, from the memory."""
        if self.earlier:
            return self.earlier.is_stored
        return bool((exact := self.best_line().exact) and exact.text == self.text())

    def text(self) -> str:
        """Return the best translation."""
        if not self.rule.takes_best_path:
            return self.nbest(1)[0].text
        if len(self.lines) > 1:
            return self.hypotheses(self.best_line(), 1)[0].text
        (line,) = self.lines
        if line.exact and not isinstance(line.searches, list):
            return line.exact.text
        cased = (self.writer.cased(found.best(), found.sentence.capital) for found in line.searches)
        text = self.writer.text([word for words in cased for word in words])
        return self.hypotheses(line, 1)[0].text if self._checker(line)(text) else text

    def nbest(self, count: int) -> list[Translation]:
        """Return up to `count` translations with distinct texts, the best first by the rule."""
        if self.rule.takes_best_path:
            return self._translations(count)
        from fst_smt.decoder.decision import reranked

        summed = partial(self.stage_input, summed=True)
        return reranked(self._translations, summed, count, self.rule, self.writer.tokeniser)

    def lattice(self) -> "pynini.Fst":
        """Return an acceptor of the outputs that the search kept, with symbol tables."""
        from fst_smt.fst.openfst import with_symbols

        return with_symbols(self._words(self.lines), self.table(), self.target.added)

    def stage_input(self, summed: bool = False) -> "StageInput":
        """Return the outputs as a later stage takes them; if `summed`, fit for sums over paths."""
        from fst_smt.decoder.stage_input import TokenLattice

        return self.texts or TokenLattice.of(
            self._words(self.lines, summed), self.target, self.writer
        )

    def picture(self, most: int) -> "Picture":
        """Return a picture of the best paths, with about `most` arcs."""
        from fst_smt.fst.drawing import label_text
        from fst_smt.fst.openfst import from_pynini
        from fst_smt.fst.selection import picture_of_best

        line = self.best_line()
        searches = [*line.searches]
        if searches and (picture := searches[0].picture(searches, most)):
            return picture
        machine = from_pynini(self._words([line]))
        symbols = [*self.target.base.symbols, *self.target.added]
        return picture_of_best(machine, most, label_text(machine, symbols, symbols))

    def unknown_words(self) -> list[str]:
        """Return the words that the last translator was given, and did not know."""
        if not self.source:
            return self.earlier.unknown_words() if self.earlier else []
        line, tokeniser = self.best_line(), self.writer.tokeniser
        return [] if line.exact else tokeniser.unknown_words(_outside_terms(line), self.source)

    def best_line(self) -> Line:
        if len(self.lines) == 1:
            return self.lines[0]
        return min(self.lines, key=lambda line: self.hypotheses(line, 1)[0].cost)

    def hypotheses(self, line: Line, count: int) -> list[Hypothesis]:
        """Return a line's best translations that have distinct texts and pass the check."""
        fault_of = self._checker(line)
        # Distinct tokens can join into the same text, so more of them may be needed.
        for wanted in count, 2 * count + 2, 8 * count + 8:
            found, distinct = self._combined(line, wanted), dict[str, Hypothesis]()
            for hypothesis in found:
                text = self.writer.text(hypothesis.words)
                if text not in distinct and not fault_of(text):
                    distinct[text] = hypothesis._replace(text=text)
            if len(distinct) >= count or len(found) < wanted:
                break
        if not distinct:
            fault = fault_of(self.writer.text(found[0].words))
            raise NoOutput(f"the translation {fault}.")
        return [*distinct.values()][:count]

    def _translations(self, count: int) -> list[Translation]:
        results: list[Translation] = []
        for line in self.lines:
            if self.assessor and line.symbols:
                found = self.hypotheses(line, max(count, COMPARED))
                evidence = self.assessor.evidence(line.text, line.symbols, line.exact, found)
                results += map(evidence.assessed, found[:count])
            else:
                results += [found.translation() for found in self.hypotheses(line, count)]
        results = ranked(results)[:count] if len(self.lines) > 1 else ranked(results, sort=False)
        return self._with_confidence(results, self.earlier) if self.earlier else results

    def _with_confidence(self, results: list[Translation], earlier: "Result") -> list[Translation]:
        """Give each result the confidence of the translation that the rules made it from."""
        if not earlier.gives_confidence:
            return results
        given = {result.text: result for result in earlier.nbest(len(results))}
        best = next(iter(given.values()))
        try:
            given[self.rewrite(best.text)] = best
        except NoOutput:
            del given[best.text]
        return [
            replace(result, confidence=source.confidence, match=source.match)
            if (source := given.get(result.text))
            else result
            for result in results
        ]

    def _combined(self, line: Line, count: int) -> list[Hypothesis]:
        """Return the best hypotheses of a line, from those of each of its sentences."""

        def cased(found: Searched) -> list[Hypothesis]:
            capital, best = found.sentence.capital, found.hypotheses(count)
            if found.sentence.offset and not isinstance(line.searches, list):
                # The steps of a very long line are listed now, so that its lattices can be freed.
                best = [h._replace(listers=(h.steps.copy,)) for h in best]
            return [h._replace(words=self.writer.cased(h.words, capital)) for h in best]

        found = best_in_a_row(map(cased, line.searches), count)
        if line.cost is None and found[0].features.keys() >= {*self.features}:
            return found
        features = dict.fromkeys(self.features, 0.0)
        features |= {} if line.cost is None else {INPUT: line.cost}
        return [*map(Hypothesis(line.cost or 0.0, features, []).then, found)]

    def _checker(self, line: Line) -> Callable[[str], str | None]:
        """Return a function that says what is wrong with a translation of a line, or None."""
        if not line.is_checked:
            return lambda _: None
        values, stored = self.writer.tokeniser.values(line.symbols), line.exact and line.exact.text
        return lambda text: None if text == stored else damage(line.text, text, values)

    def _words(self, lines: Sequence[Line], summed: bool = False) -> "pynini.Fst":
        from fst_smt.fst.openfst import concatenated, from_pynini, to_pynini

        def cased(found: Searched) -> "pynini.Fst":
            lattice = found.words(summed)
            if not found.sentence.capital:
                return lattice
            labels = sorted({*from_pynini(lattice).arcs["input"].tolist()})
            words = dict(zip(labels, self.target.decode(labels), strict=True))
            capitaliser = self.writer.capitaliser(words, {}, self.target, True)
            return (lattice @ to_pynini(capitaliser)).project("output").topsort()

        first, *others = (concatenated([*map(cased, n.searches)], n.cost or 0.0) for n in lines)
        return first.union(*others).rmepsilon().topsort() if others else first


def _outside_terms(line: Line) -> Sequence[str]:
    replaced = {at for term in line.terms for at in range(term.start, term.end)}
    replaced.update(line.learnt)
    return (
        [s for at, s in enumerate(line.symbols) if at not in replaced] if replaced else line.symbols
    )

"""Models that are one transducer, run by OpenFst alone: grammars, and users' own machines."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from heapq import nsmallest
from itertools import product

import numpy as np
import pynini

from fst_smt.arrays import Ragged
from fst_smt.decoder.alphabet import Alphabet, fitted, labels_written
from fst_smt.decoder.constraints import acceptor_of
from fst_smt.decoder.formula import Factor, Formula, conversion, lattice_formula
from fst_smt.decoder.request import Request
from fst_smt.decoder.result import Line, Result
from fst_smt.decoder.results import Segment
from fst_smt.decoder.runner import Runner
from fst_smt.decoder.sentence import Hypothesis, Searched, Sentence, Step
from fst_smt.decoder.stage_input import (
    MOST_TEXTS,
    Candidate,
    StageInput,
    Texts,
    TokenLattice,
    as_stage_input,
)
from fst_smt.decoder.writing import Writer
from fst_smt.errors import Error, NoOutput, UsageError
from fst_smt.files import PathLike
from fst_smt.fst.drawing import Picture, label_text
from fst_smt.fst.foreign import adopt, may_have_negative_cycle
from fst_smt.fst.machine import Machine
from fst_smt.fst.openfst import (
    best_strings,
    from_pynini,
    is_cyclic,
    output_side,
    symbol_table,
    to_pynini,
)
from fst_smt.fst.part import Part
from fst_smt.fst.selection import picture_of_best
from fst_smt.fst.walks import random_walks
from fst_smt.grammar.applying import Applier
from fst_smt.grammar.finding import find_matches
from fst_smt.store.checks import require
from fst_smt.store.contents import Contents
from fst_smt.text.letters import Letters, NamedLetters
from fst_smt.text.protection import Marked, protecting
from fst_smt.text.tokeniser import Tokeniser
from fst_smt.text.tokenisers import TOKENISERS
from fst_smt.text.vocabulary import RESERVED, UNKNOWN, Extension, Vocabulary

PATH = "path"  # The one feature is the cost of the whole path, the input's included.
NAMED = "letters", "wholes"  # A grammar over `chars` stores its `NamedLetters` as these symbols.


def rules_contents(
    kind: str, machine: Machine, vocabulary: Vocabulary, tokens: str | None
) -> Contents:
    return Contents(
        kind, tokens, {"tokens": vocabulary}, {kind: Part("rules", "tokens", "tokens", machine)}
    )


def foreign_contents(fst: pynini.Fst | PathLike) -> Contents:
    return rules_contents("fst", *adopt(fst))


def check(contents: Contents) -> Contents:
    """Return the contents if they are one transducer over one vocabulary; else raise ValueError."""
    shapes = [(part.role, part.reads, part.writes) for part in contents.parts.values()]
    require(shapes == [("rules", "tokens", "tokens")], "it is not one machine over its tokens")
    return contents


def _named_letters(contents: Contents) -> NamedLetters:
    """Return a grammar's stored tokeniser, or else the one that suits what the machine reads."""
    vocabularies = contents.vocabularies
    if all(name in vocabularies for name in NAMED):
        return NamedLetters(*(frozenset(vocabularies[n].symbols[len(RESERVED) :]) for n in NAMED))
    (part,) = contents.parts.values()
    read = np.unique(part.machine.arcs["input"]).tolist()
    return NamedLetters.of((vocabularies[part.reads].symbols[n] for n in read), UNKNOWN in read)


class Rewriter(Runner):
    """Runs a user's machine. In raw text, its words match whatever their case."""

    is_rule_based = True
    matches_any_case = True

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        if isinstance(self.tokeniser, Letters):
            self.tokeniser = _named_letters(contents)

    @cached_property
    def applier(self) -> Applier:
        part = self._part
        any_case = self.matches_any_case and self.tokeniser.is_raw_text
        return Applier(part.machine, self.contents.vocabularies[part.reads], any_case)

    def rewrite(self, given: str | StageInput, request: Request) -> Result:
        if request.terms:
            raise UsageError(
                f"--terms needs a model with a phrase table, not one of kind {self.contents.kind}."
            )
        if self.contents.scope.anywhere:
            return self._apply_anywhere(as_stage_input(given).texts(self.tokeniser), request)
        inputs = self._inputs(given)
        if len(inputs.machine.arcs):
            paths, words = self.applier.compose(inputs.machine, inputs.symbols)
        else:  # An empty line stays empty, whatever the rules say.
            paths, words = to_pynini(inputs.machine), Extension(self.applier.vocabulary)
        found = _constrained(Rewritten(self.tokeniser, inputs, paths, words), request)
        table = partial(self.fsts.symbols, "tokens")
        return Result([Line([found])], Writer(self.tokeniser), words, table)

    @property
    def composes(self) -> bool:
        return not self.contents.scope.anywhere

    def formula(self, result: Result, request: Request) -> Formula:
        (found,) = result.lines[0].searches
        assert isinstance(found, Rewritten)
        if self.contents.scope.anywhere:
            outputs = TokenLattice.of(found.outputs, found.target, result.writer)
            return lattice_formula("matches", outputs, result.writer)
        earlier = lattice_formula("input", found.inputs, result.writer, self._alphabet())
        return earlier.then(self.formula_after(earlier, request))

    def formula_after(self, earlier: Formula, request: Request) -> Formula:
        ((name, part),) = self.contents.parts.items()
        tokens, steps = earlier.steps[-1].writes, []
        if tokens.words.base is not self.applier.vocabulary:
            tokens, written = self._alphabet(), tokens
            convert = partial(conversion, written, earlier.writer, tokens, self.tokeniser)
            steps.append(Factor("tokens", written, tokens, convert))

        def rules(lattice: Machine) -> Machine:
            labels = labels_written(lattice)
            known = self.applier.encode(tokens.words.decode(labels.tolist()))
            # An empty line stays empty, whatever the rules say.
            return fitted(part.machine, labels, known) if len(labels) else Machine.chain(labels)

        steps.append(Factor(name, tokens, tokens, rules))
        if asked := request.constraint:

            def constraint(lattice: Machine) -> Machine:
                labels = labels_written(lattice)
                allowed, known = acceptor_of(asked, tokens.words.decode(labels), self.tokeniser)
                return fitted(allowed, labels, known)

            steps.append(Factor("constraint", tokens, tokens, constraint))
        return Formula(steps, Writer(self.tokeniser))

    def sample_labels(self, count: int, random: np.random.Generator) -> list[tuple[Ragged, str]]:
        """Return both sides of random paths that have no wildcard arc."""
        machine = self._part.machine
        trimmed = to_pynini(machine.with_arcs(machine.arcs, machine.arcs["input"] != UNKNOWN))
        if not trimmed.connect().num_states():
            raise Error(
                "every path has a token that the machine does not name, so none can be written."
            )
        machine = from_pynini(trimmed)
        walks = random_walks(machine, count, random)
        sides = (machine.arcs[side][walks.values] for side in ("input", "output"))
        return [(Ragged(labels, walks.offsets).filtered(labels > 0), "tokens") for labels in sides]

    def scaled(self, factor: float) -> Runner:
        return type(self)(self._with_machine(self._part.machine.scaled(factor)))

    def inverted(self) -> Contents:
        """Invert the machine. A wildcard that it deleted or replaced cannot be written back."""
        machine = self._part.machine.inverted()
        is_lost = (machine.arcs["output"] == UNKNOWN) & (machine.arcs["input"] != UNKNOWN)
        inverse = to_pynini(machine.with_arcs(machine.arcs, ~is_lost)).connect()
        if not inverse.num_states():
            raise Error("every path drops a token that it does not name, so there is no inverse.")
        if may_have_negative_cycle(machine := from_pynini(inverse)):
            raise Error("the inverse has negative weights and a loop that reads nothing.")
        return self._with_machine(machine)

    @property
    def _part(self) -> Part:
        (part,) = self.contents.parts.values()
        return part

    def _with_machine(self, machine: Machine) -> Contents:
        parts = dict.fromkeys(self.contents.parts, replace(self._part, skeleton=machine))
        return replace(self.contents, parts=parts)

    def _inputs(self, text: str | StageInput) -> TokenLattice:
        if not isinstance(text, str):
            return text.lattice(self.tokeniser)
        symbols = self.tokeniser.tokenise(text)
        return TokenLattice(
            Machine.chain(np.arange(len(symbols)) + 1), ["", *symbols], Writer(self.tokeniser)
        )

    def _alphabet(self) -> Alphabet:
        return Alphabet("tokens", Extension(self.applier.vocabulary), self.fsts.symbols("tokens"))

    def _apply_anywhere(self, inputs: Sequence[Candidate], request: Request) -> Result:
        count = max(MOST_TEXTS // len(inputs), 4)
        outputs = [
            Candidate(cost + more, rewritten)
            for cost, text in inputs
            for more, rewritten in self._rewrite_matches(
                protecting(text, _is_code) if request.in_document else text, count
            )
        ]
        texts = Texts(nsmallest(MOST_TEXTS, outputs, lambda output: output.cost))
        tokeniser = TOKENISERS["split"]
        machine, symbols = (lattice := texts.lattice(tokeniser)).machine, lattice.symbols
        words = Extension(Vocabulary([]))
        labels = words.encode(symbols[1:])[machine.arcs["input"] - 1]
        machine.arcs["input"] = machine.arcs["output"] = labels
        found = Rewritten(tokeniser, lattice, to_pynini(machine), words, "".join(inputs[0].text))
        # A match is replaced where it stands, so all other text keeps its spacing.
        writer = Writer(tokeniser).keeping(
            *("".join(text) for _, text in reversed(texts.candidates))
        )
        table = partial(symbol_table, words.base.symbols)
        return Result([Line([_constrained(found, request)])], writer, words, table, texts=texts)

    def _rewrite_matches(self, text: Marked, count: int) -> list[Candidate]:
        """Return the best rewritings of a text. What an earlier stage protected is left alone."""
        best = [Candidate(0.0, ("",))]
        for choices in self._stretches(text, count):
            pairs = nsmallest(
                count, product(best, choices), lambda pair: pair[0].cost + pair[1].cost
            )
            best = [
                Candidate(cost + more, (*before[:-1], before[-1] + after[0], *after[1:]))
                for (cost, before), (more, after) in pairs
            ]
        return best

    def _stretches(self, text: Marked, count: int) -> Iterator[list[Candidate]]:
        for number, stretch in enumerate(text):
            if number % 2:
                yield [Candidate(0.0, ("", stretch, ""))]
                continue
            stretch, done = TOKENISERS["split"].normalise(stretch), 0
            for start, end in find_matches(self.applier, stretch, self.tokeniser):
                yield [Candidate(0.0, (stretch[done:start],))]
                outputs, words = self.applier.apply(self.tokeniser.tokenise(stretch[start:end]))
                found = [
                    (c, self.tokeniser.join(words.decode(s)))
                    for c, s in best_strings(outputs, count)
                ]
                yield [
                    Candidate(c, ("", s, "") if self.contents.scope.protect else (s,))
                    for c, s in found
                ]
                done = end
            yield [Candidate(0.0, (stretch[done:],))]


class GrammarRewriter(Rewriter):
    """Runs a compiled grammar, whose rules say for themselves which case they match."""

    matches_any_case = False


@dataclass(frozen=True)
class Rewritten(Searched):
    """`paths` is the `inputs` composed with the machine, over the labels of `target`.

    A machine that applies anywhere works on the text `source`, and its paths are its outputs.
    """

    tokeniser: Tokeniser
    inputs: TokenLattice
    paths: pynini.Fst
    target: Extension
    source: str | None = None
    sentence = Sentence(())

    @cached_property
    def outputs(self) -> pynini.Fst:
        return output_side(self.paths)

    def hypotheses(self, count: int) -> list[Hypothesis]:
        return [
            Hypothesis(
                cost, {PATH: cost}, self.target.decode(labels), (partial(self._steps, labels),)
            )
            for cost, labels in best_strings(self.outputs, count)
        ]

    def words(self, summed: bool) -> pynini.Fst:
        is_summed = summed and not is_cyclic(self.paths)
        return output_side(self.paths, True) if is_summed else self.outputs.copy()

    def picture(self, line: Sequence[Searched], most: int) -> Picture:
        machine, symbols = from_pynini(self.paths), [*self.target.base.symbols, *self.target.added]
        return picture_of_best(machine, most, label_text(machine, symbols, symbols))

    def _steps(self, labels: list[int]) -> list[Step]:
        """Return one step for the whole line, with the input that gave these labels."""
        join = self.tokeniser.join
        if self.source is None:
            output = to_pynini(Machine.chain(np.array(labels, np.int32)))
            path = pynini.shortestpath(self.paths @ output)
            read = self.target.decode(filter(None, path.paths().ilabels()))
        else:
            read = self.tokeniser.tokenise(self.source)
        segment = Segment((0, len(read)), join(read), join(self.target.decode(labels)))
        return [Step(segment)] if read else []


def _is_code(value: str) -> bool:
    """Return whether a value is hidden from rules in a document. A date or an amount is not."""
    return any(map(str.isalpha, value)) and not value.lstrip("$€£¥+-")[0].isdigit()


def _constrained(result: Rewritten, request: Request) -> Rewritten:
    if not request.constraint:
        return result
    used = np.setdiff1d(from_pynini(result.paths).arcs["output"], [0])
    allowed, labels = acceptor_of(request.constraint, result.target.decode(used), result.tokeniser)
    paths = result.paths @ to_pynini(fitted(allowed, used, labels))
    if paths.start() == pynini.NO_STATE_ID:
        raise NoOutput
    return replace(result, paths=paths)

"""The base of every kind's runner: the object that puts a model's contents to work."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.decoder.glossary import Glossary, Term
from fst_smt.decoder.request import Request
from fst_smt.decoder.result import Line, Result
from fst_smt.decoder.sentence import Searched, Sentence
from fst_smt.decoder.settings import Search
from fst_smt.errors import Error, UsageError
from fst_smt.fst.machine import Machine
from fst_smt.memory.memory import Memory
from fst_smt.memory.tail import Tail
from fst_smt.store.configs import TableConfig
from fst_smt.store.contents import Contents
from fst_smt.store.fsts import Fsts
from fst_smt.text.tokeniser import Tokeniser
from fst_smt.text.tokenisers import TOKENISERS
from fst_smt.text.vocabulary import Extension
from fst_smt.translation.arcs import Arc

if TYPE_CHECKING:
    from fst_smt.decoder.formula import Formula
    from fst_smt.decoder.stage_input import Candidate, StageInput
    from fst_smt.fst.drawing import Picture


class Runner:
    """What all kinds share. By default, a method that only some kinds have raises a clear error."""

    # `fst_smt.Model` offers these further methods of the runner to programs.
    offered: ClassVar[tuple[str, ...]] = ()
    # A rule-based model has a `rewrite` in place of a `search`, and takes no terms.
    is_rule_based: ClassVar[bool] = False
    takes_arcs: ClassVar[bool] = False  # Its search takes terms, and the memory's arcs.
    exports_to_moses: ClassVar[bool] = False
    # `fstsmt draw` shows these parts, without and with --sentence, unless it is given a part.
    main_part: ClassVar[str | None] = None
    sentence_part: ClassVar[str | None] = None

    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self.tokeniser = contents.tokeniser
        self.features: Sequence[str] = ()  # Each translation has a value for these.
        self.memory: Memory | None = None
        self.glossary = Glossary(contents.terms) if contents.terms else None

    @property
    def stages(self) -> Sequence["Runner"]:
        """The runners that a line passes through in turn: this one alone, except in a cascade."""
        return [self]

    @property
    def translator(self) -> "Runner":
        """The stage that has the memory and takes terms: the first that is not rule-based."""
        return next((stage for stage in self.stages if not stage.is_rule_based), self.stages[0])

    def with_new_tail(self, writing: Tokeniser) -> tuple["Runner", Memory]:
        """Return a copy whose tail and glossary can change, and its memory.

        Without a table, the targets are read with the tokeniser `writing`.
        """
        model, stage = copy(self), copy(self.translator)
        memory = copy(stage.memory) if stage.memory else Memory(stage.contents, None)
        tokenisers = (stage.tokeniser,) * 2 if stage.takes_arcs else (self.tokeniser, writing)
        memory.tail = Tail(*tokenisers, stage.contents)
        model.memory = stage.memory = memory
        if not self.contents.stages:
            return stage, memory
        vars(model)["stages"] = [stage if s is self.translator else s for s in self.stages]
        return model, memory

    def learnt(self, symbols: Sequence[str]) -> Sequence[Arc]:
        """Return what the memory's tail adds to a sentence's translation options."""
        return ()

    @cached_property
    def fsts(self) -> Fsts:
        return Fsts(self.contents.flattened())

    @property
    def output_tokeniser(self) -> Tokeniser:
        last = self.stages[-1]
        return TOKENISERS["split"] if last.contents.scope.anywhere else last.tokeniser

    @property
    def lattice_scale(self) -> float:
        """The weight of a user's lattice, as the first stage that has one stores it."""
        configs = (stage.contents.config for stage in self.stages)
        return next((c.lattice_scale for c in configs if isinstance(c, TableConfig)), 1.0)

    def as_stage(self) -> "Runner":
        """Return the runner that stands for this one in a cascade."""
        return self

    def scaled(self, factor: float) -> "Runner":
        """Return the model with all its costs multiplied."""
        weights = {name: factor * weight for name, weight in self.contents.weights.items()}
        return type(self)(self.contents.with_weights(weights))

    def inverted(self) -> Contents:
        """Return the model whose machines read what these write."""
        raise self.cannot(
            "be inverted. Grammars, joint models and phrase models that keep their pairs can"
        )

    def prepare(self, request: Request) -> None:
        """Raise an error that says why, if this kind cannot translate as a request asks."""
        raise self.cannot("translate")

    def cut_points(self, symbols: Sequence[str]) -> list[int]:
        """Return the positions, from 0 to the length, between which a line is searched."""
        return self.tokeniser.cut_points(symbols)

    def terms_in(self, symbols: Sequence[str], glossary: Glossary) -> list[Term]:
        return [*glossary.matches(symbols, self.tokeniser)]

    def search(self, sentence: Sentence, request: Request, target: Extension) -> Searched:
        """Search one sentence. The words that it copies are added to `target`."""
        raise self.cannot("translate")

    def paths_of(
        self, given: "StageInput", request: Request, target: Extension
    ) -> "tuple[Sequence[Candidate], Line | None]":
        """Return the paths of a lattice to search as lines, and a search of all, if it has one."""
        return given.texts(self.tokeniser, 1), None

    def rewrite(self, given: "str | StageInput", request: Request) -> Result:
        """Apply a rule-based model to a whole line or lattice."""
        raise self.cannot("rewrite")

    def formula(self, result: Result, request: Request) -> "Formula":
        """Return the factors whose composition has a result's text as its shortest path."""
        raise self.cannot("translate")

    @property
    def composes(self) -> bool:
        """Whether this stage of a cascade has a `formula_after` those before it."""
        return False

    def formula_after(self, earlier: "Formula", request: Request) -> "Formula":
        """Return the factors that read what earlier ones write."""
        raise self.cannot("be composed with a lattice")

    def weighted_by(self, rule: str) -> "Runner":
        """Return the model with the feature weights that one of `WEIGHT_RULES` stands for."""
        raise self.cannot(f"follow the rule {rule}, which weighs a phrase table")

    def permutation_lattice(self, text: str, settings: Search) -> tuple[Machine, Array]:
        """Return the acceptor of a line's allowed orders, and the coverage of each state."""
        raise self.cannot("reorder")

    def word_lm(self) -> Machine:
        """Return the first language model over target words, with its own probabilities."""
        if lm := self.contents.word_lm:
            return lm.unweighted()
        raise self.cannot("score text, since it has no language model over words")

    def own_picture(self, part: str | None, sentence: str | None, most: int) -> "Picture | None":
        """Return a picture that only this kind can draw, or None for the usual one."""
        return None

    def sample(self, count: int, seed: int) -> list[tuple[str, ...]]:
        """Return `count` random sentences or sentence pairs, each as a tuple of its sides."""
        if count < 1 or seed < 0:
            raise UsageError(
                "a sample needs a size of at least 1, and a seed that is not negative."
            )
        sides = self.sample_labels(count, np.random.default_rng(seed))
        return list(zip(*(self._texts(*side) for side in sides), strict=True))

    def sample_labels(self, count: int, random: "np.random.Generator") -> list[tuple[Ragged, str]]:
        """Return, for each side, `count` random rows of labels and the name of their vocabulary."""
        raise self.cannot("be sampled. Grammars, language models and GIATI models can")

    @property
    def term_languages(self) -> tuple[str | None, str | None]:
        """The languages of the first translator, which is the stage that takes a glossary."""
        return (self if self.translator.is_rule_based else self.translator).contents.languages

    def cannot(self, verb: str) -> Error:
        kind = self.contents.kind
        return Error(f"a model of kind {kind} cannot {verb}. See `fstsmt compile --help`.")

    def _texts(self, labels: Ragged, vocabulary: str) -> list[str]:
        symbols = np.array(self.contents.vocabularies[vocabulary].symbols, object)
        rows = Ragged(symbols[labels.values], labels.offsets).rows()
        has_capitals = "upper" in self.contents.capitalise_after
        return [
            self.tokeniser.join(self.tokeniser.capitalise(row) if has_capitals else row)
            for row in rows
        ]

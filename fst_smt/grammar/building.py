"""The construction of a transducer from each node of a rule's syntax tree.

Context-dependent rewrite rules are compiled by pynini's `cdrewrite`, which implements Mohri and
Sproat (1996), "An Efficient Compiler for Weighted Rewrite Rules".

Every transducer here writes <unk> only on an arc that reads it, where it means a copy. Composition,
union and closure preserve that. The cross product and inversion could break it, so they check it.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
import pynini

from fst_smt.fst.foreign import may_have_negative_cycle
from fst_smt.fst.machine import Machine
from fst_smt.fst.openfst import from_pynini, to_pynini, unweighted
from fst_smt.grammar import dead_rules, operations
from fst_smt.grammar.alphabet import BOUNDARIES, GrammarAlphabet
from fst_smt.grammar.budget import Budget
from fst_smt.grammar.foreign_rules import ForeignRule
from fst_smt.grammar.linking import Program
from fst_smt.grammar.lists import WordList, prefix_tree, read_entries
from fst_smt.grammar.operations import has, is_empty
from fst_smt.grammar.places import Place, SourceFile
from fst_smt.grammar.syntax import Node, NodeKind, Rule
from fst_smt.grammar.ties import Around
from fst_smt.text.tokeniser import Tokeniser
from fst_smt.text.vocabulary import UNKNOWN

_LEAVES = (NodeKind.REFERENCE, NodeKind.LITERAL, NodeKind.CLASS, NodeKind.ANY, NodeKind.LIST)
_BUILT_OPTIMISED = (*_LEAVES, NodeKind.FOREIGN, NodeKind.COMPOSITION)


class Leaves:
    """The labels of every literal, character class and word list in some rules.

    Collecting them completes `alphabet`, before any transducer is built.
    """

    def __init__(self, program: Program, rules: Iterable[Rule], tokeniser: Tokeniser) -> None:
        self.alphabet = GrammarAlphabet(tokeniser)
        self.labels: dict[Node, list[int]] = {}
        self.entries: dict[Node, WordList] = {}
        self.foreign: dict[Node, ForeignRule] = {}
        self.has_boundaries = False
        lists: dict[SourceFile, WordList] = {}
        for node in (node for rule in rules for node in rule.body.walk()):
            if node.kind is NodeKind.LITERAL:
                self.labels[node] = self._literal(node)
            elif node.kind in (NodeKind.CLASS, NodeKind.ANY):
                self.labels[node] = self.alphabet.class_labels(node.value)
            elif node.kind is NodeKind.BOUNDARY:
                self.has_boundaries = True
            elif node.kind is NodeKind.FOREIGN:
                self.foreign[node] = ForeignRule(node, self.alphabet)
            elif node.kind is NodeKind.LIST:
                source = program.read_list(node)
                if source not in lists:
                    lists[source] = read_entries(source, self.alphabet)
                self.entries[node] = lists[source]

    def _literal(self, node: Node) -> list[int]:
        try:
            return self.alphabet.encode(node.value)
        except ValueError as error:
            raise node.place.error(
                f"{error}: under `tokens words` only punctuation touches its neighbour. "
                "To build words from pieces, use `tokens chars`."
            ) from None


class Builder:
    """Builds the transducers of rules within a budget.

    `targets` maps each reference to its rule. `machines` must hold a rule's transducer before
    anything that refers to the rule is built. `warnings` are about parts that can never match.
    """

    def __init__(self, leaves: Leaves, targets: Mapping[Node, Rule], budget: Budget) -> None:
        self.machines: dict[Rule, pynini.Fst] = {}
        self.targets = targets
        self.warnings: list[str] = []
        self._leaves = leaves
        self._alphabet = leaves.alphabet
        self._budget = budget
        self._tie_fsts: dict[Around, pynini.Fst] = {}
        self._rewritten: dict[Node, list[pynini.Fst]] = {}  # A rewrite has to find all of these.

    def build(self, node: Node) -> pynini.Fst:
        """Return the node's transducer. It may be a rule's own, so it must not be changed."""
        fst = self._construct(node)
        self._budget.check(fst.num_states(), node.place)
        return fst

    def build_optimised(self, node: Node) -> pynini.Fst:
        fst = self.build(node)
        return fst if node.kind in _BUILT_OPTIMISED else self.optimise(fst, node.place)

    def optimise(self, fst: pynini.Fst, place: Place) -> pynini.Fst:
        """Return `operations.optimised(fst)`, as a new step of the budget."""
        self._budget.check(fst.num_states(), place)
        self._budget.begin(place)
        return operations.optimised(fst, self._budget.max_states)

    def finish(self, rule: Rule) -> Machine:
        """Return a rule's transducer for whole lines, with the labels of the vocabulary."""
        fst = self.machines[rule]
        self._budget.begin(rule.place)
        if self._alphabet.edges:
            fst = self._tie_input(self._tie_output(fst, Around.NOTHING), Around.NOTHING)
            fst = self.optimise(fst, rule.place)
        if is_empty(fst):
            raise rule.place.error(
                f"`{rule.name}` accepts nothing. Look for a composition whose sides do not meet, "
                "a difference that removes everything, or recursion with no way out."
            )
        self._refuse_boundaries(fst, rule.place)
        machine = from_pynini(fst)
        if self._leaves.foreign and may_have_negative_cycle(machine):
            raise rule.place.error(
                f"`{rule.name}` has an archive's negative weights, and a loop that reads nothing. "
                "Remove either."
            )
        return self._alphabet.relabelled(machine)

    def warn(self, place: Place, cause: str) -> None:
        self.warnings.append(dead_rules.warning(place, cause))

    def _construct(self, node: Node) -> pynini.Fst:
        match node.kind:
            case NodeKind.LITERAL:
                return operations.path(self._leaves.labels[node], self._leaves.labels[node])
            case NodeKind.REFERENCE:
                return self.machines[self.targets[node]]
            case NodeKind.CROSS:
                return self._cross(node)
            case NodeKind.SEQUENCE:
                # The weight goes first, so that sampling a path arc by arc takes it into account.
                cost = [operations.empty_string(node.value)] if node.value else []
                return operations.concatenation(cost + self._parts(node))
            case NodeKind.UNION:
                return pynini.union(*self._parts(node))
            case NodeKind.CLASS:
                if not (labels := self._leaves.labels[node]):
                    self.warn(node.place, dead_rules.NO_TOKEN)
                return operations.one_of(np.array(labels, np.int32)).connect()
            case NodeKind.ANY:
                return operations.one_of(self._alphabet.all_but(self._leaves.labels[node]))
            case NodeKind.BOUNDARY:
                return operations.path([BOUNDARIES[node.value]], [BOUNDARIES[node.value]])
            case NodeKind.LIST:
                self._budget.begin(node.place)
                tree = prefix_tree(self._leaves.entries[node])
                self._budget.check(len(tree.states), node.place)
                return self.optimise(to_pynini(tree), node.place)
            case NodeKind.FOREIGN:
                return to_pynini(self._leaves.foreign[node].build())
            case NodeKind.REPEAT:
                return self._repeat(node)
            case NodeKind.DIFFERENCE:
                return self._difference(node)
            case NodeKind.COMPOSITION:
                return self._composition(node)
            case NodeKind.INVERT:
                return self._invert(node)
            case NodeKind.PROJECT:
                return pynini.project(self.build(node.parts[0]), node.value)
            case NodeKind.REWRITE:
                return self._rewrite(node)

    def _parts(self, node: Node) -> list[pynini.Fst]:
        parts, states = [], 0
        for part in node.parts:
            parts.append(self._construct(part))
            states += parts[-1].num_states()
            self._budget.check(states, node.place)
        return parts

    def _repeat(self, node: Node) -> pynini.Fst:
        least, most = node.value
        copies = max(least, most or 1)
        item = (self.build_optimised if copies > 1 else self.build)(node.parts[0])
        if copies > 1:
            self._budget.check(item.num_states() * copies, node.place)
            self._budget.begin(node.place)
        return operations.repetition(item, least, most)

    def _cross(self, node: Node) -> pynini.Fst:
        left, right = node.parts
        if left.kind is right.kind is NodeKind.LITERAL:
            return operations.path(self._leaves.labels[left], self._leaves.labels[right])
        read, written = (self._acceptor(side, "each side of a pair") for side in node.parts)
        if right.kind is not NodeKind.LITERAL and _has_label(written, [UNKNOWN]):
            raise right.place.error(
                "this would write any token at all, without saying which. "
                "`any` and [^…] copy a token when they stand outside a pair."
            )
        return operations.cross(read, written)

    def _invert(self, node: Node) -> pynini.Fst:
        fst = self.build_optimised(node.parts[0])
        arcs = from_pynini(fst).arcs
        if ((arcs["input"] == UNKNOWN) & (arcs["output"] != UNKNOWN)).any():
            raise node.place.error(
                "this replaces or deletes tokens that it does not name, so its inverse cannot know "
                "what to write. Name them in place of `any` or [^…]."
            )
        return pynini.invert(fst)

    def _difference(self, node: Node) -> pynini.Fst:
        """Return the first part's transducer without the inputs that the second part accepts."""
        whole = self.build_optimised(node.parts[0])
        removed = unweighted(self._acceptor(node.parts[1], "what `-` takes away"))
        self._budget.begin(node.place)
        removed = pynini.project(self._tie_output(removed, Around.ANYTHING), "output").rmepsilon()
        if is_empty(removed) or is_empty(whole):
            return whole
        # No state limit is passed, because pynini would reach it far later than the budget does.
        removed = pynini.determinize(removed).arcsort("ilabel")
        self._budget.check(removed.num_states(), node.place)
        if not self._alphabet.edges and has(whole, pynini.ACCEPTOR):
            rest = pynini.difference(whole, removed)
        else:
            inputs = unweighted(whole).project("input")
            tied = self._tie_output(self.optimise(inputs, node.place), Around.WORDS)
            kept = pynini.difference(pynini.project(tied, "output"), removed)
            kept = self.optimise(pynini.compose(tied, kept).project("input"), node.place)
            rest = pynini.compose(kept, whole)
        if is_empty(rest):
            self.warn(node.place, dead_rules.ALL_REMOVED)
        return rest

    def _composition(self, node: Node) -> pynini.Fst:
        fst = self.build_optimised(node.parts[0])
        for part in node.parts[1:]:
            following = self.build_optimised(part)
            self._budget.begin(part.place)
            operands = fst, following
            intersects = self._alphabet.edges and all(has(f, pynini.ACCEPTOR) for f in operands)
            first = self._tie_output(fst, Around.WORDS)
            fst = pynini.compose(first, self._tie_input(following, Around.ANYTHING))
            if is_empty(fst) and not any(map(is_empty, operands)):
                self.warn(part.place, dead_rules.SIDES_APART)
            elif dead_rules.never_writes(first, self._rewritten.get(self._defined(part), [])):
                self.warn(part.place, dead_rules.BLED)
            fst = self.optimise(fst.project("input") if intersects else fst, part.place)
        return fst

    def _defined(self, node: Node) -> Node:
        """Return the expression that a node stands for, through any references."""
        seen = set()
        while node.kind is NodeKind.REFERENCE and node not in seen:
            seen.add(node)
            node = self.targets[node].body
        return node

    def _rewrite(self, node: Node) -> pynini.Fst:
        change = self.build_optimised(node.parts[0])
        self._refuse_boundaries(change, node.parts[0].place)
        left, right = map(self._context, node.parts[1:])
        self._budget.begin(node.place)
        change = self._tie_input(self._tie_output(change, Around.WORDS), Around.ANYTHING)
        parts = [left, change, right]
        if any(map(is_empty, parts)):
            return self._sigma_star
        if self._leaves.has_boundaries and not dead_rules.fit_a_line(parts, self._sigma_star):
            self.warn(node.place, dead_rules.BEYOND_THE_LINE)
        # With a direction, one context is matched in the rewrite's own output.
        self._rewritten[node] = parts if node.value[0] == "sim" else [change]
        return pynini.cdrewrite(change, left, right, self._sigma_star, *node.value)

    def _context(self, node: Node) -> pynini.Fst:
        context = self._acceptor(node, "a context")
        if not has(context, pynini.UNWEIGHTED):
            raise node.place.error("a context cannot have weights. Put the weight on the change.")
        return pynini.project(self._tie_output(context, Around.ANYTHING), "output")

    def _acceptor(self, node: Node, role: str) -> pynini.Fst:
        """Return the node's acceptor. If it is a transducer, raise an error that names `role`."""
        fst = self.build_optimised(node)
        if not has(fst, pynini.ACCEPTOR):
            raise node.place.error(
                f"{role} must be plain text, but this has an input and an output. "
                "Choose one with input(…) or output(…)."
            )
        return fst

    def _refuse_boundaries(self, fst: pynini.Fst, place: Place) -> None:
        if self._leaves.has_boundaries and _has_label(fst, BOUNDARIES.values()):
            raise place.error(
                "this uses `^` or `$` outside the context of a rewrite. They belong after the `/`."
            )

    def _tie_output(self, fst: pynini.Fst, around: Around) -> pynini.Fst:
        """Replace the edge tokens on the output side by their forms with ties."""
        return pynini.compose(fst, self._tie_fst(around)) if self._alphabet.edges else fst

    def _tie_input(self, fst: pynini.Fst, around: Around) -> pynini.Fst:
        """Replace the edge tokens on the input side by their forms with ties."""
        if not self._alphabet.edges:
            return fst
        return pynini.compose(pynini.invert(self._tie_fst(around)), fst)

    def _tie_fst(self, around: Around) -> pynini.Fst:
        if around not in self._tie_fsts:
            self._tie_fsts[around] = to_pynini(self._alphabet.tie_transducer(around))
        return self._tie_fsts[around]

    @cached_property
    def _sigma_star(self) -> pynini.Fst:
        """The acceptor of all strings over the alphabet."""
        return operations.any_number_of(self._alphabet.all_but())


def _has_label(fst: pynini.Fst, labels: Iterable[int]) -> bool:
    arcs, wanted = from_pynini(fst).arcs, list(labels)
    return bool(np.isin(arcs["input"], wanted).any() or np.isin(arcs["output"], wanted).any())

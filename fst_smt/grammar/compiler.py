"""Compiling a grammar file: read it, order its rules, collect the alphabet, build, check."""

from dataclasses import dataclass

from fst_smt.errors import Error, UsageError
from fst_smt.files import PathLike
from fst_smt.fst.machine import Machine
from fst_smt.grammar.applying import Applier
from fst_smt.grammar.budget import Budget
from fst_smt.grammar.building import Builder
from fst_smt.grammar.equations import solve
from fst_smt.grammar.examples import check_example
from fst_smt.grammar.leaves import Leaves
from fst_smt.grammar.linking import Program
from fst_smt.grammar.places import Place, suggestion
from fst_smt.grammar.recursion import Group, groups_in_order
from fst_smt.grammar.syntax import MAIN, Rule
from fst_smt.text.corpus import fingerprint
from fst_smt.text.vocabulary import Vocabulary


@dataclass(frozen=True)
class Grammar:
    """`machine` is trimmed, has no negative weight, and uses `vocabulary` on both sides.

    `sources` has the fingerprint of each file that was read, by its name as seen from the main
    file. `examples` is how many were checked.
    """

    machine: Machine
    vocabulary: Vocabulary
    tokens: str
    sources: dict[str, dict[str, int | str]]
    examples: int


def compile_grammar(
    path: PathLike, max_states: int = 1_000_000, rule: str | None = None
) -> Grammar:
    """Compile the rule `main`, or the one named, and check the file's examples."""
    if max_states < 1:
        raise UsageError(f"--max-states must be at least 1, not {max_states}.")
    program = Program(path)
    chosen = _chosen_rule(program, rule)
    examples = program.main.file.examples
    groups_in_order(program.uses, program.uses, program.targets)  # checks unused rules too
    roots = [chosen, *(program.targets[example.rule] for example in examples)]
    groups = groups_in_order(roots, program.uses, program.targets)
    leaves = Leaves(program, (rule for group in groups for rule in group.rules))
    budget = Budget(max_states, list(program.sources.values()), chosen.place)
    machine = budget.run(lambda: _build_and_check(program, groups, chosen, leaves, budget))
    tokeniser = leaves.alphabet.tokeniser
    sources = {key: fingerprint(source.lines, tokeniser) for key, source in program.sources.items()}
    return Grammar(machine, leaves.alphabet.vocabulary(), program.tokens, sources, len(examples))


def _chosen_rule(program: Program, name: str | None) -> Rule:
    scope, source = program.main.scope, program.main.file.source
    if (name or MAIN) in scope:
        return scope[name or MAIN]
    if not scope:
        raise Error(f'{source.name} has no rules. Begin with one like: {MAIN} = "hola":"hello";')
    if name:
        remedy = suggestion(name, scope, f"Its rules include {', '.join(list(scope)[:8])}.")
        raise UsageError(f"{source.name} has no rule `{name}`. {remedy}")
    last = [*program.main.file.rules][-1:] or [*scope][-1:]
    raise Place(source, len(source.lines), len(source.lines[-1]) + 1).error(
        f"there is no rule `{MAIN}`, which is the one that is compiled. Add: {MAIN} = {last[0]};"
    )


def _build_and_check(
    program: Program, groups: list[Group], chosen: Rule, leaves: Leaves, budget: Budget
) -> Machine:
    builder = Builder(leaves, program.targets, budget)
    for rules, end in groups:
        budget.begin(rules[0].place)
        if end is None:
            builder.machines[rules[0]] = builder.build_optimised(rules[0].body)
        else:
            builder.machines.update(solve(rules, end, builder))
    machine = builder.finish(chosen)

    appliers: dict[Rule, Applier] = {}
    for example in program.main.file.examples:
        rule = program.targets[example.rule]
        if rule not in appliers:
            finished = machine if rule is chosen else builder.finish(rule)
            appliers[rule] = Applier(finished, leaves.alphabet.vocabulary())
        budget.begin(example.place)
        check_example(example, appliers[rule], leaves.alphabet.tokeniser)
    return machine

"""The abstract syntax tree of a grammar file."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from fst_smt.grammar.places import Place, SourceFile

MAIN = "main"
DEEPEST = 100


class NodeKind(Enum):
    """The operator of a node. Each comment gives the node's `value`, and then its `parts`."""

    LITERAL = auto()  # the text
    CLASS = auto()  # the characters
    ANY = auto()  # the characters that it leaves out
    BOUNDARY = auto()  # "^" or "$"
    LIST = auto()  # the file's name
    FOREIGN = auto()  # a FAR archive, and the name of its rule
    REFERENCE = auto()  # the rule's name
    SEQUENCE = auto()  # its weight; the items
    UNION = auto()
    REPEAT = auto()  # the least and the most times, or None for no limit; the item
    CROSS = auto()
    DIFFERENCE = auto()
    COMPOSITION = auto()
    INVERT = auto()
    PROJECT = auto()  # "input" or "output"; the item
    REWRITE = auto()  # pynini's direction and mode; the change, the left and the right context


@dataclass(eq=False, slots=True)
class Node:
    """An expression. Nodes compare by identity, so they can be keys of dictionaries."""

    kind: NodeKind
    place: Place
    value: Any = None
    parts: tuple["Node", ...] = ()
    depth: int = 1

    def __post_init__(self) -> None:
        if self.parts:
            self.depth += max(part.depth for part in self.parts)
        if self.depth > DEEPEST:
            raise self.place.error(
                f"this is nested more than {DEEPEST} deep. Give its inner parts names of their own."
            )

    def walk(self) -> Iterator["Node"]:
        """Yield this node and all below it, in the order of the text."""
        waiting = [self]
        while waiting:
            node = waiting.pop()
            yield node
            waiting.extend(reversed(node.parts))


@dataclass(frozen=True, eq=False)
class Rule:
    """A definition `name = body;`."""

    name: str
    place: Place
    body: Node


class Import(NamedTuple):
    path: str
    place: Place


class Example(NamedTuple):
    """A test in a grammar. `rule` is a reference, and `output` is None for a `reject`."""

    rule: Node
    input: str
    output: str | None
    place: Place


class TokenChoice(NamedTuple):
    """A `tokens` statement, which names the tokeniser."""

    name: str
    place: Place


@dataclass
class File:
    """The statements of one file."""

    source: SourceFile
    tokens: TokenChoice | None = None
    imports: dict[str, Import] = field(default_factory=dict)
    rules: dict[str, Rule] = field(default_factory=dict)
    examples: list[Example] = field(default_factory=list)

"""The parser of grammar files, an LALR parser that Lark builds from language.lark."""

import re
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from fst_smt.errors import Error
from fst_smt.grammar.places import Place, SourceFile, suggestion
from fst_smt.grammar.syntax import MAIN, Example, File, Import, Node, NodeKind, Rule, TokenChoice
from fst_smt.grammar.terminals import bounds_of, class_members, unquote, weight_of
from fst_smt.text.tokenisers import TEXT_TOKENS

VERSION = 1

_STATEMENTS = ("version", "tokens", "import", "example", "reject")
_RESERVED = (*_STATEMENTS, "any", "list", "invert", "input", "output", "rewrite")
_DIRECTIONS = ("sim", "ltr", "rtl")
_VERSION_LINE = re.compile(r"^[ \t]*version\s+([0-9]{1,9})", re.MULTILINE)
_STRAY = {
    '"': "this literal is not closed. End it with a quote on the same line.",
    "[": "this class is not closed. End it with ] on the same line.",
    "<": "this weight is not closed. Write it like <0.5>.",
    "{": "this repetition is not closed. Write it like {2,5}.",
    **dict.fromkeys("'‘’“”„«»", 'a literal stands in straight double quotes, as in "text".'),
}
_EXPECTED = {
    "STRING": "a literal",
    "NAME": "a name",
    "NUMBER": "a number",
    "EQUAL": "`=`",
    "AS": "`as`",
    "LPAR": "`(`",
    "RPAR": "`)`",
    "UNDERSCORE": "`_`",
    "YIELDS": "`=>`",
    "COLON": "`:`",
    "SEMICOLON": "`;`",
}


def parse(source: SourceFile) -> File:
    """Return a file's syntax tree, or raise an error that points at the first mistake."""
    text = "\n".join(source.lines)
    _check_version(text, source)
    try:
        tree = _parser().parse(text)
    except UnexpectedCharacters as error:
        message = _STRAY.get(error.char, f"{error.char!r} has no meaning here. Put text in quotes.")
        raise Place(source, error.line, error.column).error(message) from None
    except UnexpectedToken as error:
        raise _unexpected(error, source) from None
    reader = _TreeBuilder(source)
    for statement in tree.children:
        assert isinstance(statement, Tree)
        reader.read(statement)
    return reader.file


@cache
def _parser() -> Lark:
    syntax = Path(__file__).with_name("language.lark").read_text("utf-8")
    return Lark(syntax, parser="lalr", lexer="basic", regex=True)


def _check_version(text: str, source: SourceFile) -> None:
    """Refuse a newer version before parsing, since it may have syntax that this parser lacks."""
    found = _VERSION_LINE.search(text)
    if found and not 1 <= int(found[1]) <= VERSION:
        before = text[: found.start(1)].split("\n")
        remedy = "Upgrade fst-smt." if int(found[1]) else "Versions count from 1."
        raise Place(source, len(before), len(before[-1]) + 1).error(
            f"this grammar is in version {found[1]} of the rule language, "
            f"but this fst-smt reads version {VERSION}. {remedy}"
        )


def _unexpected(error: UnexpectedToken, source: SourceFile) -> Error:
    """Return an error that names the likeliest mistake behind an unexpected token."""
    token, accepted = error.token, error.accepts
    place = Place(source, token.line or 1, token.column or 1)
    last = error.state.value_stack[-1] if error.state.value_stack else None
    if token.type == "$END":
        place = Place(source, token.end_line or 1, token.end_column or 1)
    elif isinstance(last, Token) and last.type == "NAME" and accepted == {"EQUAL"}:
        if meant := suggestion(last, _STATEMENTS, ""):
            return _place(source, last).error(f"`{last}` begins no statement. {meant}")
    elif token.type == "EQUAL" and last in _RESERVED:
        return place.error(f"`{last}` is a word of the language. Give the rule another name.")
    if token.type == "COLON" and "STAR" in accepted:
        return place.error('each side of `:` is one item. Use parentheses, as in ("a"+):"b".')
    if (token.type == "EQUAL" or token in _STATEMENTS) and "SEMICOLON" in accepted:
        return place.error(f"`{token}` is unexpected. Is a `;` missing after the statement before?")
    found = "the end of the file" if token.type == "$END" else f"`{token[:30]}`"
    # Where an expression may go on, what would close it is the better hint.
    closers = accepted & {"RPAR", "UNDERSCORE", "SEMICOLON"} if "STAR" in accepted else None
    wanted = [text for name, text in _EXPECTED.items() if name in (closers or accepted)]
    if token in _RESERVED or token in _DIRECTIONS:
        found += ", which is a word of the language"
    return place.error(f"expected {' or '.join(wanted)}, but found {found}.")


def _place(source: SourceFile, token: Token) -> Place:
    return Place(source, token.line or 1, token.column or 1)


def _name(token: Token) -> str:
    return unicodedata.normalize("NFC", str(token))


class _TreeBuilder:
    """Turns Lark's parse tree into `file`, with one method for each production."""

    def __init__(self, source: SourceFile) -> None:
        self.file = File(source)

    def read(self, root: Tree[Token]) -> None:
        """Convert one statement from the leaves up, without recursion, as it may be very deep."""
        trees = [root]
        for tree in trees:
            trees.extend(child for child in tree.children if isinstance(child, Tree))
        values: dict[int, Any] = {}
        for tree in reversed(trees):
            children = [values.pop(id(child), child) for child in tree.children]
            method = getattr(self, tree.data, None)
            values[id(tree)] = method(*children) if method else children

    def _at(self, token: Token) -> Place:
        return _place(self.file.source, token)

    def _text(self, token: Token) -> str:
        return unquote(token, self._at(token))

    def _new_name(self, token: Token, taken: dict[str, Rule] | dict[str, Import]) -> str:
        name = _name(token)
        if "." in name:
            raise self._at(token).error("a new name cannot have a dot. Use `_` in its place.")
        if name in taken:
            raise self._at(token).error(
                f"`{name}` is already defined on line {taken[name].place.line}. Rename one of them."
            )
        return name

    def version(self, number: Token) -> None:
        if int(number) != VERSION:
            raise self._at(number).error(f"this fst-smt reads version {VERSION} of the language.")

    def tokens(self, name: Token) -> None:
        if self.file.tokens:
            line = self.file.tokens.place.line
            raise self._at(name).error(f"the tokens are already chosen on line {line}.")
        if name not in TEXT_TOKENS:
            remedy = suggestion(name, TEXT_TOKENS, f"Choose from {', '.join(TEXT_TOKENS)}.")
            raise self._at(name).error(f"`{name}` is no kind of token. {remedy}")
        self.file.tokens = TokenChoice(str(name), self._at(name))

    def import_(self, path: Token, alias: Token) -> None:
        name = self._new_name(alias, self.file.imports)
        self.file.imports[name] = Import(self._text(path), self._at(path))

    def rule(self, token: Token, body: Node) -> None:
        name = self._new_name(token, self.file.rules)
        self.file.rules[name] = Rule(name, self._at(token), body)

    def example(self, name: Token | None, given: Token, wanted: Token | None) -> None:
        rule = self.reference(name) if name else Node(NodeKind.REFERENCE, self._at(given), MAIN)
        output = None if wanted is None else self._text(wanted)
        self.file.examples.append(Example(rule, self._text(given), output, self._at(given)))

    def reject(self, name: Token | None, given: Token) -> None:
        self.example(name, given, None)

    def composition(self, *items: Any) -> Node:
        return Node(NodeKind.COMPOSITION, self._at(items[1]), parts=items[::2])

    def replacement(self, old: Node, arrow: Token, new: Node, *conditions: Any) -> Node:
        return self.rewrite(arrow, self.cross(old, arrow, new), *conditions)

    def rewrite(
        self,
        operator: Token,
        change: Node,
        context: list[Node | None] | None,
        direction: list[Token] | None,
    ) -> Node:
        place = self._at(operator)
        sides = context or (None, None)
        left, right = (side or Node(NodeKind.LITERAL, place, "") for side in sides)
        how = str(direction[0]) if direction else "sim", "opt" if "?" in operator else "obl"
        return Node(NodeKind.REWRITE, place, how, (change, left, right))

    def union(self, *choices: Node) -> Node:
        return Node(NodeKind.UNION, choices[0].place, parts=choices)

    def subtraction(self, whole: Node, minus: Token, removed: Node) -> Node:
        return Node(NodeKind.DIFFERENCE, self._at(minus), parts=(whole, removed))

    def sequence(self, first: Node, *rest: Node | Token) -> Node:
        if not rest:
            return first
        weights = (weight_of(i[1:-1], self._at(i)) for i in rest if isinstance(i, Token))
        items = (item for item in rest if isinstance(item, Node))
        return Node(NodeKind.SEQUENCE, first.place, sum(weights), (first, *items))

    def repeat(self, item: Node, times: Token) -> Node:
        return Node(NodeKind.REPEAT, self._at(times), bounds_of(times, self._at(times)), (item,))

    def cross(self, read: Node, colon: Token, written: Node) -> Node:
        return Node(NodeKind.CROSS, self._at(colon), parts=(read, written))

    def literal(self, token: Token) -> Node:
        place = self._at(token)
        return Node(NodeKind.LITERAL, place, unquote(token, place))

    def character_class(self, token: Token) -> Node:
        members, negated = class_members(str(token), self._at(token))
        return Node(NodeKind.ANY if negated else NodeKind.CLASS, self._at(token), members)

    def reference(self, token: Token) -> Node:
        return Node(NodeKind.REFERENCE, self._at(token), _name(token))

    def anything(self, token: Token) -> Node:
        return Node(NodeKind.ANY, self._at(token), [])

    def boundary(self, token: Token) -> Node:
        return Node(NodeKind.BOUNDARY, self._at(token), str(token))

    def word_list(self, _keyword: Token, path: Token) -> Node:
        return Node(NodeKind.LIST, self._at(path), self._text(path))

    def function(self, name: Token, item: Node) -> Node:
        kind = NodeKind.INVERT if name == "invert" else NodeKind.PROJECT
        return Node(kind, self._at(name), str(name), (item,))

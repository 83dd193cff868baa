"""Java's .properties files, by the rules of `java.util.Properties.load`."""

import re
from functools import partial

from fst_smt.documents.directives import Directives
from fst_smt.documents.passages import (
    Cut,
    Passage,
    PassageDocument,
    Piece,
    Spell,
    paired_surrogates,
    with_u_escapes,
)
from fst_smt.documents.tags import Tagged
from fst_smt.errors import Error
from fst_smt.formats.inputs import Input

_CONTINUED = r"\\(?:\r\n?|\n)[ \t\f]*+"
_SPACE = rf"(?:[ \t\f]|{_CONTINUED})*+"
_ESCAPED = rf"{_CONTINUED}|\\.?"
_LINE = re.compile(
    rf"{_SPACE}(?:[#!](?P<comment>[^\r\n]*)|(?P<key>(?:[^\\=: \t\f\r\n]++|{_ESCAPED})*+)"
    rf"{_SPACE}[=:]?{_SPACE}(?P<value>(?:[^\\\r\n]++|{_ESCAPED})*+))(?:\r\n?|\n|\Z)"
)
_ESCAPE = re.compile(r"\\(?:u(.{0,4})|(.?))")
_LETTERS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f"}
_ESCAPES = {ord(char): f"\\{letter}" for letter, char in {**_LETTERS, "\\": "\\"}.items()}


class Properties(PassageDocument):
    format, has_keys = "properties", True

    def __init__(self, file: Input) -> None:
        super().__init__(file)
        # Java 8 reads Latin-1 and later versions UTF-8, but all of them read escapes.
        self._is_ascii = self._text.isascii() or not self._encoding.startswith("utf")
        comments, lines = [], [*_LINE.finditer(self._text)]
        # Some programs, such as Jenkins, give every text to MessageFormat, even one with no field.
        values = (line["value"] or "" for line in lines)
        are_patterns = any(re.search(r"\w''|''\w", value) and "{" not in value for value in values)
        for line in lines:
            if line["comment"] is not None:
                comments.append(line["comment"].strip())
                continue
            key, text = (self._decoded(line, part) for part in ("key", "value"))
            # MessageFormat wants '' for an apostrophe. A single one shows that it is not in use.
            spell: Spell = self._as_text
            if (are_patterns or re.search(r"\{\d", text)) and not re.search(r"\w'\w", text):
                has_quotations = "'" in text.replace("''", "")
                spell = partial(self._as_pattern, text)
                text = text if has_quotations else text.replace("''", "'")
            passage = Passage([Piece(*line.span("value"), text)], spell)
            self._add(
                passage, context=key, comments=tuple(filter(None, comments)), numbers_fields=True
            )
            comments = []

    def _decoded(self, line: re.Match[str], part: str) -> str:
        def character(escape: re.Match[str]) -> str:
            if escape[1] is None:
                return _LETTERS.get(escape[2], escape[2])
            if not re.fullmatch("[0-9A-Fa-f]{4}", escape[1]):
                raise Error(
                    f"{self.name}:{self._line(line.start(part))}: {escape[0]} is no escape. Give "
                    "\\u four hexadecimal digits, or write the backslash twice."
                )
            return chr(int(escape[1], 16))

        joined = re.sub(rf"{_CONTINUED}|(\\.)", r"\1", line[part])
        return paired_surrogates(_ESCAPE.sub(character, joined))

    def _as_pattern(self, pattern: str, source: Tagged, translation: str, cut: Cut) -> str | None:
        if "'" not in pattern.replace("''", ""):
            translation = translation.replace("'", "''")
        text = Directives(["java-format"]).restored(pattern, translation)
        return text and self._as_text(source, text, cut)

    def _as_text(self, source: Tagged, translation: str, cut: Cut) -> str:
        text = re.sub("^[ =:]", r"\\\g<0>", translation.translate(_ESCAPES))
        if self._is_ascii:
            return re.sub("[^ -~]+", lambda found: with_u_escapes(found[0]), text)
        return text

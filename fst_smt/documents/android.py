"""Android's string resources: <string>, <string-array> and <plurals>."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

from fst_smt.documents.inline import extent
from fst_smt.documents.passages import (
    Cut,
    Passage,
    PassageDocument,
    Piece,
    paired_surrogates,
    spliced,
    trimmed,
    unwrapped,
    with_u_escapes,
)
from fst_smt.documents.plurals import as_forms, sources_of
from fst_smt.documents.tags import Tagged
from fst_smt.formats.inputs import Input
from fst_smt.formats.markup import Element, escape_xml, read_elements
from fst_smt.formats.plurals import OTHER, Form, cldr_forms
from fst_smt.text.streams import BLOCK

_SYNTAX = re.compile(r'\\u([0-9A-Fa-f]{4})|\\(.)|(")|([^\\"]+)', re.DOTALL)
_ESCAPES = {ord(char): f"\\{letter}" for letter, char in zip("nt\\'\"", "\n\t\\'\"", strict=True)}
_IN_QUOTES = re.compile(r"<(?!!\[)[^<>]*>|\\.|'|&(?:apos|#39|#x27);|(?<= ) ")
_UNQUOTED = {" ": "\\u0020", **dict.fromkeys(("'", "&apos;", "&#39;", "&#x27;"), "\\'")}
_LOCALE = re.compile(r"""\stools:locale\s*=\s*["']([\w+-]+)""")
_HTML_TAG = re.compile(r"<[A-Za-z]+\s[^<>]*>")
_QUANTITY = re.compile(rb"""(\bquantity\s*=\s*["'])\w+""")
_INDENT = re.compile(rb"(?:\r?\n)?[ \t]*\Z")
_COMMENT = re.compile(r"<!--((?:(?!-->).)*)-->\s*\Z", re.DOTALL)


class AndroidStrings(PassageDocument):
    format, has_keys, _if_unencodable = "xml", True, "xmlcharrefreplace"

    def __init__(self, file: Input) -> None:
        super().__init__(file)
        self._forms: Sequence[Form] = ()
        self._read()

    def add_plural_forms(self, language: str | None) -> None:
        """Give each <plurals> an item for each category, a copy of the one to translate it from."""
        self._forms, data, edits = cldr_forms(language), self._data, []
        for items in self._plurals if self._forms else ():
            spans = {name: (item.start, extent(data, item)[2]) for name, item in items.items()}
            sources = sources_of({name: item.text() for name, item in items.items()}, self._forms)
            copies = (
                _QUANTITY.sub(rb"\g<1>" + category.encode(), data[slice(*spans[source])], 1)
                for category, source in sources.items()
            )
            for name, (start, end) in spans.items():
                indent = _INDENT.search(data, max(start - 200, 0), start)
                space = indent[0] if indent else b""
                written = b"".join(space + copy for copy in copies) if name == OTHER else b""
                edits.append((start - len(space), end, written))
        if edits:
            self._begin(spliced(data, 0, len(data), edits).decode())
            self._read()

    def _read(self) -> None:
        text, self._data = self._text, self._text.encode()
        self._cursor = 0, 0  # This is one place, counted in bytes and in characters.
        self._plurals: list[dict[str, Element]] = []
        self._language_places, self.kept = [found.span(1) for found in _LOCALE.finditer(text)], 0
        blocks = (text[at : at + BLOCK] for at in range(0, len(text), BLOCK))
        done = 0
        for unit in read_elements(
            self.name, blocks, "resources", ("string", "string-array", "plurals")
        ):
            self.languages = unit.inherited("tools:locale"), None
            before = self._data[done : unit.start].decode()
            comment = _COMMENT.match(before, max(before.rfind("<!--"), 0))
            comments, done = (comment[1].strip(),) if comment else (), unit.close
            items = {item.attributes.get("quantity", ""): item for item in unit.children("item")}
            if OTHER in items and unit.inherited("translatable") != "false":
                self._plurals.append(items)
            first = len(self.messages)
            for at, item in enumerate([unit] if unit.name == "string" else unit.children("item")):
                is_reference = item.text().strip().startswith(("@", "?"))
                if item.inherited("translatable") == "false" or is_reference:
                    self.kept += not is_reference
                    continue
                plural = item.attributes.get("quantity", "")
                form = unit.attributes.get("product") if item is unit else plural or str(at)
                self._add(
                    self._passage(item),
                    context=unit.attributes.get("name", "") + (f"[{form}]" if form else ""),
                    plural=plural,
                    comments=comments,
                    numbers_fields=item.inherited("formatted") != "false",
                )
            self.messages[first:] = as_forms(self.messages[first:], self._forms)

    def _passage(self, item: Element) -> Passage:
        self._is_quoted = False
        pieces = [*self._pieces(item)]
        raw = self._text[pieces[0].start : pieces[-1].end].strip() if pieces else ""
        # Quotes go away with the text that they are in, so none may stay outside the passage.
        words = "".join(self._text[p.start : p.end] for p in pieces if p.text is not None)
        if len(pieces) == 1 or '"' not in words:
            pieces = [*trimmed(self._text, pieces)]
        return Passage(pieces, partial(_spelt, raw.startswith("<![CDATA["), '"' in words))

    def _pieces(self, element: Element) -> Iterator[Piece]:
        start, close, _ = extent(self._data, element)
        words = ""
        for part in [*element.content, None]:
            if isinstance(part, str):
                words += part
                continue
            if start < (end := part.start if part else close):
                yield Piece(self._offset(start), self._offset(end), self._decoded(words))
            if part:
                begin, inner_close, start = extent(self._data, part)
                words = ""
                if part.name == "g" or not part.content:  # <xliff:g> marks what must stay.
                    yield Piece(self._offset(part.start), self._offset(start), is_value=True)
                else:
                    yield Piece(self._offset(part.start), self._offset(begin), opens=part.tag)
                    yield from self._pieces(part)
                    yield Piece(self._offset(inner_close), self._offset(start), closes=part.tag)

    def _decoded(self, words: str) -> str:
        """Undo Android's escapes, and make a space of any white space outside its quotes."""
        texts = []
        # Android drops the bare quotes of HTML's attributes, but their author meant them to stay.
        words = _HTML_TAG.sub(lambda tag: re.sub(r'(?<!\\)"', r'\\"', tag[0]), words)
        for code, letter, quote, plain in _SYNTAX.findall(words):
            self._is_quoted ^= bool(quote)
            escaped = chr(int(code, 16)) if code else {"n": "\n", "t": "\t"}.get(letter, letter)
            texts.append(escaped or (plain if self._is_quoted else unwrapped(plain)))
        return paired_surrogates("".join(texts))

    def _offset(self, byte: int) -> int:
        """Return the character at a byte, which is not before the one last asked for."""
        last, character = self._cursor
        self._cursor = byte, character + len(self._data[last:byte].decode())
        return self._cursor[1]


def _spelt(is_cdata: bool, had_quotes: bool, source: Tagged, translation: str, cut: Cut) -> str:
    def protected(place: slice) -> str:
        """Escape what the source's quotes protected inside <xliff:g>, since those are gone."""
        return _IN_QUOTES.sub(lambda found: _UNQUOTED.get(found[0], found[0]), cut(place))

    def escaped(words: str) -> str:
        words = re.sub("(?<= ) ", lambda _: with_u_escapes(" "), words.translate(_ESCAPES))
        if is_cdata:
            return f"<![CDATA[{words.replace(']]>', ']]]]><![CDATA[>')}]]>"
        return escape_xml(words).decode()

    text = source.restored(translation, protected if had_quotes else cut, escaped)
    text = re.sub(r"^(<!\[CDATA\[)?([@?])", r"\1\\\2", text)
    return re.sub("^ | $", lambda _: with_u_escapes(" "), text)

"""HTML: the text of each block, with its inline elements, and the attributes that people read."""

import html
import re
from collections import Counter
from html.parser import HTMLParser

from fst_smt.documents.passages import (
    Passage,
    PassageDocument,
    Piece,
    escaping,
    trimmed,
    unwrapped,
)
from fst_smt.documents.templates import FORMULA, TEMPLATE, end_of_front_matter, split_templates
from fst_smt.errors import Error
from fst_smt.formats.inputs import Input
from fst_smt.formats.languages import Variety, are_different

CODE_ELEMENTS = {"code", "kbd", "samp", "var", "tt", "script", "style", "svg", "math"}

_TEMPLATE, _CODE = (re.compile(code, re.DOTALL) for code in (TEMPLATE, f"{TEMPLATE}|{FORMULA}"))
_INLINE = CODE_ELEMENTS | {
    "a", "abbr", "acronym", "b", "bdi", "bdo", "big", "br", "cite", "data", "del", "dfn", "em",
    "font", "i", "img", "input", "ins", "mark", "nobr", "q", "s", "small", "span", "strike",
    "strong", "sub", "sup", "time", "u", "wbr",
}  # fmt: skip
_VOID = {
    "area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "param", "source",
    "track", "wbr",
}  # fmt: skip
_NO_PROSE = CODE_ELEMENTS | {"pre", "textarea", "xmp", "iframe", "noembed", "noframes"}
# An end tag may be left out: each of these elements ends at a start tag of its group.
_SIBLINGS = ({"li"}, {"dt", "dd"}, {"td", "th"}, {"tr", "td", "th"}, {"option"})
_READABLE = {"alt", "title", "placeholder", "aria-label", "label"}
_DESCRIPTIONS = re.compile(r"(?:og:|twitter:)?(?:description|title)|keywords")
_LANGUAGE = re.compile(r"[A-Za-z]{2,3}(?:[-_][A-Za-z\d]+)*")
# An icon font draws a name as a picture.
_ICON, _ICON_NAME = re.compile(r"(?<![a-z])(?:icon|symbol)s?\b"), re.compile(r"\s*[a-z\d_]+\s*</")
_ATTRIBUTE = re.compile(r"""([^\s/>=]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+)))?""")


class Webpage(PassageDocument):
    format, _if_unencodable = "html", "xmlcharrefreplace"

    def __init__(self, file: Input) -> None:
        super().__init__(file)
        reader = HtmlReader(self.name, self._text)
        self.languages, self.kept = (reader.language, None), reader.kept
        self._language_places, self._root = reader.language_places, reader.root
        for passage in reader.passages:
            self._add(passage)
        is_page = re.search(r"(?i)<(?:html|head)\b", self._text)
        if is_page and self._text.isascii() and not (file.declared or self._mark):
            self._encoding = self._encoding.replace("utf-8", "ascii")  # A browser would guess.

    def name_target(self, language: str | None) -> None:
        """Also turn the page round if the language is written the other way."""
        super().name_target(language)
        if language and self._root:
            direction = "rtl" if Variety.of(language).is_right_to_left else "ltr"
            written = re.compile(r"""(?i)\sdir\s*=\s*["']?(\w*)""").search(self._text, *self._root)
            if written and written[1].lower() in ("ltr", "rtl"):
                self._edits.append((*written.span(1), direction))
            elif direction == "rtl" and not written:
                self._edits.append((self._root[1] - 1, self._root[1] - 1, ' dir="rtl"'))


class HtmlReader(HTMLParser):
    """Finds the `passages` of the HTML in a text, and counts the texts that are `kept` as they are.

    Unless that `is_whole`, what follows a fault is left as it is, and no error is raised.
    """

    def __init__(self, name: str, text: str, is_whole: bool = True) -> None:
        super().__init__()
        self.language: str | None = None
        self.passages: list[Passage] = []
        self.language_places: list[tuple[int, int]] = []
        self.root: tuple[int, int] | None = None
        start, end = end_of_front_matter(text) if is_whole else 0, len(text)
        self._text, self.kept = text, int(start > 0)
        # A template's code is no HTML, though it may look so.
        self._masked = _TEMPLATE.sub(lambda code: re.sub("[<>&\"']", "_", code[0]), text)
        self._starts = [start, *(found.end() for found in re.compile("\n").finditer(text, start))]
        self._icon_end = 0  # Markup that begins before this belongs to the latest icon.
        self._option: int | None = None  # Here ends the tag of an <option> that has no value.
        self._open: list[tuple[str, bool]] = []  # These are names, and whether they hold prose.
        self._counts: Counter[str] = Counter()
        self._pieces: list[Piece] = []
        self._words_from: int | None = None
        try:
            self.feed(self._masked[start:])
            if self.rawdata.startswith("<") and not self.cdata_elem:
                raise AssertionError("a tag or comment is not closed")
            self.close()
        except AssertionError as error:
            end, self.kept = self._position(), self.kept + 1
            if is_whole:
                line = text.count("\n", 0, end) + 1
                raise Error(f"{name}:{line}: the HTML is broken: {error}. Mend it there.") from None
        self._end_words(min(end, self._position()))
        self._end_block()
        self.passages.sort(key=lambda passage: passage.pieces[0].start)

    def handle_data(self, data: str) -> None:
        if self._words_from is None:
            self._words_from = self._position()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        start, values = self._position(), {key: (value or "").lower() for key, value in attrs}
        end = start + len(self.get_starttag_text() or "")
        self._end_words(start)
        while self._open and _ends(tag, self._open[-1][0]):
            self._counts[self._open.pop()[0]] -= 1
        classes, language = values.get("class", ""), dict(attrs).get("lang") or ""
        language = language if _LANGUAGE.fullmatch(language) else ""
        if tag in ("html", "body"):
            self.language = language or self.language
            self.root = self.root or (start, end)
        is_kept = values.get("translate") == "no" or "notranslate" in classes.split()
        is_kept |= are_different(language, self.language)
        is_allowed = not is_kept and (self._in_prose or values.get("translate") == "yes")
        if is_allowed:
            self._read_attributes(tag, values, start, end)
        if _ICON.search(f"{tag} {classes}") and (name := _ICON_NAME.match(self._text, end)):
            self._icon_end = name.end()
        is_prose = is_allowed and tag not in _NO_PROSE and start >= self._icon_end
        self._add_tag(
            tag, Piece(start, end, opens=tag if is_prose and tag not in _VOID else ""), is_prose
        )
        if tag == "option" and "value" not in values:
            self._option = end - 1
        if tag not in _VOID:
            self._open.append((tag, is_prose))
            self._counts[tag] += 1

    def handle_endtag(self, tag: str) -> None:
        start, is_prose = self._position(), self._in_prose
        self._end_words(start)
        if self._counts[tag]:
            closed = ""
            while closed != tag:
                closed, is_prose = self._open.pop()
                self._counts[closed] -= 1
        if self._text.startswith("</", start):  # Otherwise the start tag closed itself.
            end = self._text.index(">", start) + 1
            self._add_tag(tag, Piece(start, end, closes=tag if is_prose else ""), is_prose)

    def parse_comment(self, i: int, report: bool = True) -> int:
        start, end = self._position(), super().parse_comment(i, False)
        if end >= 0:
            self._end_words(start)
            self._pieces.append(Piece(start, start + end - i))
        return end

    def handle_comment(self, data: str) -> None:
        self._end_words(self._position())
        self._end_block()

    handle_decl = handle_pi = unknown_decl = handle_comment  # type: ignore[assignment]

    @property
    def unclosed(self) -> str | None:
        """Return the name of the outermost element that is still open and holds no prose."""
        return next((name for name, is_prose in self._open if not is_prose), None)

    @property
    def _in_prose(self) -> bool:
        return not self._open or self._open[-1][1]

    def _position(self) -> int:
        line, column = self.getpos()
        return self._starts[line - 1] + column

    def _add_tag(self, name: str, piece: Piece, is_prose: bool) -> None:
        if name in _INLINE or self._counts["svg"] or self._counts["math"]:
            is_value = not is_prose and name not in ("script", "style") and not self._counts["svg"]
            is_break, is_picture = (
                name == "br" and is_prose,
                name == "svg" or piece.start < self._icon_end,
            )
            self._pieces.append(
                piece._replace(is_value=is_value and not is_picture, is_break=is_break)
            )
        else:
            self._end_block()

    def _end_words(self, end: int) -> None:
        if self._words_from is not None:
            if self._in_prose:
                self._pieces += split_templates(self._text, self._words_from, end, _CODE, _decoded)
            else:
                is_code = any(self._counts[name] for name in (*CODE_ELEMENTS - {"svg"}, "pre"))
                is_code |= end < self._icon_end
                self.kept += not is_code and any(
                    map(str.isalpha, self._text[self._words_from : end])
                )
                self._pieces.append(Piece(self._words_from, end))
        self._words_from = None

    def _end_block(self) -> None:
        if pieces := trimmed(self._text, self._pieces):
            # An <option> without a value sends its text, which the server must get as before.
            sent = unwrapped(self._text[pieces[0].start : pieces[-1].end]).replace('"', "&quot;")
            beside = (self._option, f' value="{sent}"') if self._option else None
            self.passages.append(Passage(pieces, escaping(_escaped), beside=beside))
        self._pieces, self._option = [], None

    def _read_attributes(self, tag: str, values: dict[str, str], start: int, end: int) -> None:
        names = set(_READABLE)
        if tag == "meta" and _DESCRIPTIONS.fullmatch(
            values.get("name") or values.get("property", "")
        ):
            names.add("content")
        # The value of a button with a name is sent to the server.
        if (
            values.get("type") in ("submit", "button", "reset")
            and tag == "input"
            and "name" not in values
        ):
            names.add("value")
        for found in _ATTRIBUTE.finditer(self._masked, start + 1 + len(tag), end):
            name, group = found[1].lower(), found.lastindex or 1
            if name in ("lang", "xml:lang") and group > 1 and _LANGUAGE.fullmatch(found[group]):
                self.language_places += [] if tag in _NO_PROSE else [found.span(group)]
            elif name in names and group > 1:
                pieces = [*split_templates(self._text, *found.span(group), _CODE, _decoded)]
                if pieces := [*trimmed(self._text, pieces)]:
                    self.passages.append(Passage(pieces, _IN_ATTRIBUTE[group], is_in_markup=True))


def _ends(starting: str, name: str) -> bool:
    """Return whether a start tag ends the open element `name`."""
    if name == "p":
        return starting not in _INLINE and starting not in ("button", "label", "select")
    return any({starting, name} <= group for group in _SIBLINGS) and (
        name != "tr" or starting == "tr"
    )


def _decoded(raw: str) -> str:
    return unwrapped(html.unescape(raw))


def _escaped(words: str) -> str:
    return html.escape(words, quote=False).replace("\xa0", "&nbsp;")


# These are keyed by the group of _ATTRIBUTE that has the value.
_IN_ATTRIBUTE = {
    2: escaping(lambda words: _escaped(words).replace('"', "&quot;")),
    3: escaping(lambda words: _escaped(words).replace("'", "&#39;")),
    4: escaping(lambda words: re.sub(r"[\s\"'=`]", lambda c: f"&#{ord(c[0])};", _escaped(words))),
}

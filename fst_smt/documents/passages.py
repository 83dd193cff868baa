"""Documents in one language, whose texts are replaced by their translations where they stand."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any, AnyStr, NamedTuple

from fst_smt.documents.base import TAG, Document, Filling, Message
from fst_smt.documents.tags import Tagged, with_sound_tags
from fst_smt.documents.whole_words import WholeWords
from fst_smt.formats.inputs import Input
from fst_smt.formats.languages import Variety
from fst_smt.progress import log
from fst_smt.text.nesting import nested_pairs

LINE_END = re.compile(r"\r\n?|\n")

Cut = Callable[[slice], str]
Edit = tuple[int, int, str]
# This writes a translation in the format's syntax, or returns None if that cannot be done.
Spell = Callable[[Tagged, str, Cut], str | None]


class Piece(NamedTuple):
    """A stretch of a file: words, with their decoded `text`, or else markup.

    Markup that `opens` an element pairs with the markup that `closes` one of that name. Markup
    that `is_value`, as a name in <code> is, counts as a part of the sentence. <br> `is_break`,
    and a break that is a value, as a template's `else` is, ends even a sentence that goes on.
    Markup that `is_apart` does not share a tag with the markup before it. `code` is text that the
    markup holds, as XLIFF's <ph> does.
    """

    start: int
    end: int
    text: str | None = None
    opens: str = ""
    closes: str = ""
    is_value: bool = False
    is_break: bool = False
    is_apart: bool = False
    code: str = ""

    def moved(self, offset: int) -> "Piece":
        return self._replace(start=self.start + offset, end=self.end + offset)


class Passage(NamedTuple):
    """The pieces of one message. If it `is_in_markup`, it may lie inside another message's tag.

    If its words change, the text of `beside` is put in at that offset.
    """

    pieces: Sequence[Piece]
    spell: Spell
    is_in_markup: bool = False
    beside: tuple[int, str] | None = None

    def moved(self, offset: int) -> "Passage":
        beside = self.beside and (self.beside[0] + offset, self.beside[1])
        return self._replace(pieces=[piece.moved(offset) for piece in self.pieces], beside=beside)


class _Place(NamedTuple):
    start: int
    end: int
    spell: Spell
    is_in_markup: bool
    beside: tuple[int, str] | None


class PassageDocument(Document):
    """A file that holds no translations yet. A text that translates as itself keeps its bytes."""

    has_keys = False  # A program looks up a catalogue's messages by their contexts.
    _if_unencodable = "strict"  # Markup can write any character as a reference instead.
    _joiner = "-"  # This stands between a language and its region.

    def __init__(self, file: Input) -> None:
        super().__init__(file)
        self._begin(self._text)

    def _begin(self, text: str) -> None:
        """Take this as the file's text, of which no message is listed yet."""
        self._text, self.messages = text, []
        self._places: list[_Place] = []
        self._sources: list[tuple[Tagged, WholeWords]] = []
        self._language_places: list[tuple[int, int]] = []
        self._edits: list[Edit] = []
        self._line_starts = [0, *(end.end() for end in LINE_END.finditer(self._text))]

    def name_target(self, language: str | None) -> None:
        if language:
            tag = str(Variety.of(language)).replace("_", self._joiner)
            self._edits = [(start, end, tag) for start, end in self._language_places]
        elif self._language_places:
            log.warning(
                "%s:%d still names the source's language, since the model does not know its "
                "target. Mend it there, or compile the model with --target.",
                self.name, self._line(self._language_places[0][0]),
            )  # fmt: skip

    def _line(self, offset: int) -> int:
        return bisect_right(self._line_starts, offset)

    def _add(self, passage: Passage, **fields: Any) -> None:
        """List a passage as a message with these `fields`, if it has a letter."""
        pieces, source = passage.pieces, tagged([*_with_line_breaks(passage.pieces)])
        if any(map(str.isalpha, TAG.sub("", source.text))):
            words = WholeWords(source, self._text.__getitem__)
            self.messages.append(Message(words.shown.text, self._line(pieces[0].start), **fields))
            self._places.append(_Place(pieces[0].start, pieces[-1].end, *passage[1:]))
            self._sources.append((source, words))

    def _write(self, fillings: Mapping[int, Filling], refused: dict[int, str]) -> bytes:
        texts = with_sound_tags(self, fillings, [words.shown for _, words in self._sources])
        edits = sorted(self._edits)

        def cut(place: slice) -> str:
            """Return a stretch of the file, with the edits that lie in it."""
            first, last = (bisect_left(edits, (end,)) for end in (place.start, place.stop))
            return spliced(self._text, place.start, place.stop, edits[first:last])

        for is_in_markup in True, False:
            found = []
            for at, text in texts.items():
                place, (source, words) = self._places[at], self._sources[at]
                if place.is_in_markup != is_in_markup or text == words.shown.text:
                    continue
                if not self.has_keys:
                    text = re.sub(r"\n?(<x\d+/>)\n?", r"\1", text)  # The markup is the break.
                if self.has_keys and (fault := self.messages[at].fault(text)):
                    refused[at] = f"the translation {fault}"
                elif (spelt := place.spell(source, words.with_marks(text), cut)) is None:
                    refused[at] = "the translation would break the format's syntax"
                else:
                    found.append((place.start, place.end, spelt))
                    found += [(place.beside[0], *place.beside)] if place.beside else []
            edits = sorted(edits + found)
        return self._encoded(spliced(self._text, 0, len(self._text), edits))

    def _encoded(self, text: str) -> bytes:
        try:
            return self._mark + text.encode(self._encoding, self._if_unencodable)
        except UnicodeEncodeError:
            self._warn_of_utf8()
            return text.encode()


def spliced(text: AnyStr, start: int, end: int, edits: Iterable[tuple[int, int, AnyStr]]) -> AnyStr:
    """Return `text[start:end]` with each edit's span replaced. One inside another is left out."""
    parts: list[AnyStr] = []
    for first, last, new in sorted(edits, key=lambda edit: edit[:2]):
        if first >= start:
            parts += text[start:first], new
            start = last
    parts.append(text[start:end])
    return text[:0].join(parts)


def tagged(pieces: Sequence[Piece], needs_words: bool = True) -> Tagged:
    """Return the text of some pieces, with a tag for each run of markup and each end of a pair."""
    contents, ends = [piece.text or piece.code for piece in pieces], partners(pieces, needs_words)
    result = Tagged("".join(contents))
    breaks = [*accumulate(bool(LINE_END.search(content)) for content in contents)]
    texts, closers, last = [], dict[int, str](), ""
    for at, (start, end, text, *_) in enumerate(pieces):
        if text is None and last and not (pieces[at].is_apart or at in ends or at in closers):
            result.markup[last] = slice(result.markup[last].start, end)
            continue
        last = ""
        if text is None:
            if at in ends:
                text, closers[ends[at]] = result.new_pair(breaks[at] < breaks[ends[at] - 1])
            elif not (text := closers.get(at, "")):
                text = last = result.new_single()
            result.markup[text] = slice(start, end)
        texts.append(text)
    result.text = "".join(texts)
    return result


def _with_line_breaks(pieces: Sequence[Piece]) -> Iterator[Piece]:
    """Put each break on a line of its own, unless a small letter shows that a sentence goes on."""
    for at, piece in enumerate(pieces):
        later = (pieces[after].text or "" for after in range(at + 1, len(pieces)))
        if piece.is_break and (
            piece.is_value or not next(filter(str.strip, later), "a").lstrip()[0].islower()
        ):
            yield from (
                Piece(piece.start, piece.start, "\n"),
                piece,
                Piece(piece.end, piece.end, "\n"),
            )
        else:
            yield piece


def partners(pieces: Sequence[Piece], needs_words: bool = True) -> dict[int, int]:
    """Map the index of each piece that opens an element to that which closes it.

    With `needs_words`, an element that has none is left out.
    """
    words = [*accumulate(bool(piece.text and piece.text.strip()) for piece in pieces)]
    opening = [piece.opens for piece in pieces]
    pairs = nested_pairs(
        range(len(pieces)), opening.__getitem__, lambda a, b: pieces[b].closes == opening[a]
    )
    return {start: end for start, end in pairs if words[start] < words[end] or not needs_words}


def split_code(
    text: str, start: int, end: int, code: re.Pattern[str], decode: Callable[[str], str]
) -> Iterator[Piece]:
    """Yield a stretch of text as decoded words, between which each match of `code` is markup."""
    for found in code.finditer(text, start, end):
        if start < found.start():
            yield Piece(start, found.start(), decode(text[start : found.start()]))
        yield Piece(*found.span(), is_value=True)
        start = found.end()
    if start < end:
        yield Piece(start, end, decode(text[start:end]))


def trimmed(text: str, pieces: Sequence[Piece]) -> Sequence[Piece]:
    """Return the pieces without the white space and markup that stand outside all their words."""
    words = [at for at, piece in enumerate(pieces) if piece.text and piece.text.strip()]
    if not words:
        return []
    first, last = words[0], words[-1]
    for start, end in partners(pieces).items():
        if start > words[0] or end < words[-1]:
            first, last = min(first, start), max(last, end)
    whole = [at for at, piece in enumerate(pieces) if piece.is_value]
    kept = [*pieces[min([first, *whole]) : max([last, *whole]) + 1]]
    start, end, decoded, *_ = kept[0]
    if decoded and (size := len(text[start:end].lstrip(" \t\r\n"))) < end - start:
        kept[0] = Piece(end - size, end, decoded.removeprefix(" "))
    start, end, decoded, *_ = kept[-1]
    if decoded and (size := len(text[start:end].rstrip(" \t\r\n"))) < end - start:
        kept[-1] = Piece(start, start + size, decoded.removesuffix(" "))
    return kept


def escaping(escape: Callable[[str], str]) -> Spell:
    return lambda source, translation, cut: source.restored(translation, cut, escape)


def unwrapped(text: str) -> str:
    return re.sub(r"[ \t\r\n\f]+", " ", text)


def with_u_escapes(characters: Iterable[str]) -> str:
    """Return characters as `\\uXXXX`, as Java, JSON and Android write them."""
    data = "".join(characters).encode("utf-16-be", "surrogatepass")
    return "".join(f"\\u{data[at : at + 2].hex()}" for at in range(0, len(data), 2))


def paired_surrogates(text: str) -> str:
    """Return a text whose `\\u` escapes were decoded one by one, with whole characters."""
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")

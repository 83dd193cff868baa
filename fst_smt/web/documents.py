"""From an uploaded file to segments."""

from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from fst_smt.documents import Document, Message, document_of
from fst_smt.documents.base import LINE, whole_text
from fst_smt.errors import Error
from fst_smt.formats.inputs import Input
from fst_smt.formats.languages import Languages
from fst_smt.interactive.typed_prefix import character_spans
from fst_smt.text.raw.tokeniser import RawText
from fst_smt.text.streams import InMemory
from fst_smt.text.tokeniser import Tokeniser
from fst_smt.web.store import StoredSegment

LONGEST_TEXT = 5_000  # A source may have so many characters, and a translation twice as many.
MOST_SEGMENTS = 20_000

_LONGEST_LINE = 1_000_000  # A line with more characters is not split into sentences.


class Opened(NamedTuple):
    """An uploaded file. Its `segments` are not numbered yet."""

    format: str
    languages: Languages
    segments: list[StoredSegment]
    original: bytes


def open_upload(name: str, data: bytes, tokeniser: Tokeniser, known: Languages) -> Opened:
    """Split an uploaded file into segments, or raise Error if it cannot be translated.

    It is in the `known` languages unless it names others, and gets the target's plural forms.
    Plain text is kept as UTF-8, so that its encoding is worked out only once.
    """
    file = Input(InMemory(name, data))
    numbers = not isinstance(tokeniser, RawText) or "%" in tokeniser.conventions.numbered_fields
    if document := document_of(file):
        languages = document.languages[0] or known[0], document.languages[1] or known[1]
        if languages[1]:
            document.add_plural_forms(languages[1])
        segments = _segments(document.messages, numbers)
        opened = Opened(document.format, languages, segments, data)
    else:
        text = whole_text(file)
        found = (s for line in LINE.finditer(text) for s in _sentences(line[0], tokeniser))
        segments = [
            StoredSegment(0, source, numbers_fields=numbers)
            for source in islice(found, MOST_SEGMENTS + 1)
        ]
        original = text.encode("utf-8-sig" if file.decoder.mark else "utf-8")
        opened = Opened("text", known, segments, original)
    if not segments:
        raise Error(f"{name} has nothing left to translate.")
    if len(segments) > MOST_SEGMENTS:
        raise Error(f"{name} has over {MOST_SEGMENTS:,} segments. Split it.")
    for segment in segments:
        check_length(name, segment.source)
    return opened


def check_length(name: str, source: str) -> None:
    if len(source) > LONGEST_TEXT:
        raise Error(
            f"{name}: the segment “{source[:30]}…” has over {LONGEST_TEXT:,} characters. "
            "Break it into lines."
        )


def read_document(name: str, form: str, data: bytes) -> Document:
    """Read the bytes of a file whose `format` is known."""
    file = Input(InMemory(name, data), form)
    if document := document_of(file):
        return document
    raise Error(f"{name} has the format {form}, which this fstsmt does not read. Upgrade fstsmt.")


def _segments(messages: Sequence[Message], numbers: bool) -> list[StoredSegment]:
    """Return a segment for each message, or for each line of one that is too long.

    Finished messages are left out where they would break a limit. `numbers` says whether fields may
    get numbers where the format is unknown.
    """
    segments, lines, has_room = list[StoredSegment](), set[str](), len(messages) <= MOST_SEGMENTS
    for message in messages:
        source, target = message.source.strip(), message.translation.strip()
        fits = len(source) <= LONGEST_TEXT and len(target) <= 2 * LONGEST_TEXT
        is_done = message.state == "done"
        if fits and (has_room or not is_done):
            segments.append(
                StoredSegment(
                    0, source, target, message.context, message.plural, "\n".join(message.comments),
                    numbers if message.numbers_fields is None else message.numbers_fields,
                    finished=target if is_done else None, confidence=message.confidence,
                )
            )  # fmt: skip
        elif not is_done:
            new = [line for line in dict.fromkeys(message.lines) if line not in lines]
            segments += [StoredSegment(0, line, is_line=True) for line in new]
            lines.update(new)
    return segments


def _sentences(line: str, tokeniser: Tokeniser) -> list[str]:
    """Split a line of raw text into sentences. Tokenised text has one sentence a line already."""
    if not tokeniser.is_raw_text or len(line) > _LONGEST_LINE:
        return [line]
    symbols = tokeniser.read(line)
    points = tokeniser.cut_points(symbols)[1:-1]
    places = character_spans(symbols, line, tokeniser) if points else []
    cuts = pairwise([0, *(places[point][0] for point in points), len(line)])
    return [sentence for start, end in cuts if (sentence := line[start:end].strip())]

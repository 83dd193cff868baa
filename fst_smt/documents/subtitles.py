"""SubRip subtitles. A message is a sentence or more of one speaker, also across several cues."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Container, Iterator, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import regex

from fst_smt.documents.base import LINE, TAG
from fst_smt.documents.passages import (
    LINE_END,
    Cut,
    Passage,
    PassageDocument,
    Piece,
    split_code,
    trimmed,
    unwrapped,
)
from fst_smt.documents.tags import Tagged
from fst_smt.errors import Error
from fst_smt.formats.inputs import Input
from fst_smt.text.raw.shapes import UNSPACED_LETTER

_TIME = r"-?\d+(?:[:.,]\d+){1,3}"
_TIMING = re.compile(rf"({_TIME})\s*-+ ?>\s*({_TIME})")
_TAG = r"(?i:<(/?)([ibus]|font)\b[^<>\r\n]*>)|\{\\[^{}\r\n]*\}"
_NOTE = re.compile("[♩-♬🎵🎶]")
_MARKUP = re.compile(rf"{_TAG}|{_NOTE.pattern}+")
# A dash, chevrons or a name in capitals say who speaks, and are not translated.
_SPEAKER = r"[-–—]|>>+|\p{Lu}[\p{Lu}\d .'#-]{0,30}(?:\([^()]*\))?:(?=\s|$|<)"
_LEAD = regex.compile(rf"(?:(?:{_TAG}|(?P<speaker>{_SPEAKER}))[ \t]*)*+")
_OWN_LINE = regex.compile(r"(?:[\p{Lu}\p{Lo}][\w.'-]* ?){1,2}[:：]|[\[(（].*[\])）]$")
_UNFINISHED = regex.compile(r"[\w,،、，]$")
_SPACE = regex.compile(r" (?![!?:;»])(?<!« )")
_GAP = regex.compile(
    rf"{_SPACE.pattern}|(?<={UNSPACED_LETTER}|[、，。])(?=[{UNSPACED_LETTER}&&\p{{Lo}}])", regex.V1
)

# A sentence spans no more cues, and no longer pause in seconds.
_MOST_CUES, _LONGEST_PAUSE = 5, 3.0
_PULL_OF_PUNCTUATION = 6  # A cue ends so many characters early or late to end at a comma.


class _Part(NamedTuple):
    """The lines of one cue that wrap one text. `style` is the markup that stands before them."""

    pieces: Sequence[Piece]
    words: str
    style: str
    is_speech: bool
    has_speaker: bool
    times: tuple[float, float]


class Subtitles(PassageDocument):
    format = "srt"

    def __init__(self, file: Input) -> None:
        super().__init__(file)
        self._parts = [part for cue in self._cues() for part in self._parts_of(*cue) if part.pieces]
        self.divide_as(())

    def divide_as(self, sources: Container[str]) -> None:
        """Join the parts of each sentence, unless `sources` have them one by one."""
        self._begin(self._text)
        # These have a capital within a sentence too, as names have.
        names = {*regex.findall(r"(?<=\p{Ll} )\p{Lu}\w*", self._text)}
        sentences: list[list[_Part]] = []
        for part in self._parts:
            last = sentences[-1] if sentences else []
            is_free = 0 < len(last) < _MOST_CUES and last[-1].words not in sources
            if is_free and part.words not in sources and _goes_on(last[-1], part, names):
                last.append(part)
            else:
                sentences.append([part])
        for parts in sentences:
            pieces = [*parts[0].pieces]
            for part in parts[1:]:
                pieces += Piece(pieces[-1].end, part.pieces[0].start, " "), *part.pieces
            self._add(Passage(pieces, partial(self._spelt, parts)))

    def _cues(self) -> list[tuple[re.Match[str], list[re.Match[str]]]]:
        """Return each cue's times and lines. A line also ends at `\\N`."""
        lines = [*LINE.finditer(self._text.replace("\\N", "\n\n"))]
        cues: list[tuple[re.Match[str], list[re.Match[str]]]] = []
        for line, after in zip(lines, [*(later[0] for later in lines[1:]), ""], strict=False):
            if timing := _TIMING.match(line[0]):
                cues.append((timing, []))
            elif line[0].isdigit() and re.search(r"-+ ?>", after):
                continue
            elif not cues or re.match(r"[\d:.,\s]*-->", line[0]):
                raise Error(
                    f"{self.name}:{self._line(line.start())}: expected a cue's number, or its "
                    f"times as in 00:00:01,000 --> 00:00:02,500, but found {line[0][:40]!r}. "
                    "Mend that line."
                )
            else:
                cues[-1][1].append(line)
        return cues

    def _parts_of(self, timing: re.Match[str], lines: Sequence[re.Match[str]]) -> Iterator[_Part]:
        is_song = any(_NOTE.search(line[0]) for line in lines)
        cuts = [
            at
            for at in range(len(lines))
            if not at or is_song or _is_apart(lines[at - 1], lines[at])
        ]
        for first, last in pairwise([*cuts, len(lines)]):
            start, end = lines[first].start(), lines[last - 1].end()
            lead = _LEAD.match(self._text, start, end)
            assert lead
            self.kept += any(map(str.isalpha, "".join(lead.captures("speaker"))))
            pieces = [piece._replace(text=None) for piece in self._pieces(start, lead.end())]
            kept = trimmed(self._text, [*pieces, *self._pieces(lead.end(), end)])
            words = "".join(piece.text or "" for piece in kept)
            style = "".join(tag[0] for tag in _MARKUP.finditer(lead[0]))
            has_speaker = bool(lead["speaker"] or _OWN_LINE.match(words))
            times = _seconds(timing[1]), _seconds(timing[2])
            yield _Part(kept, words, style, not is_song, has_speaker, times)

    def _pieces(self, start: int, end: int) -> Iterator[Piece]:
        for piece in split_code(self._text, start, end, _MARKUP, unwrapped):
            if piece.text is None and (tag := _MARKUP.match(self._text, piece.start)):
                name = (tag[2] or "").lower()
                piece = Piece(*tag.span(), None, *(("", name) if tag[1] else (name, "")))
            yield piece

    def _spelt(self, parts: Sequence[_Part], source: Tagged, translation: str, cut: Cut) -> str:
        """Share a translation among its parts by their lengths, each in as many lines as it had."""
        text, written = unwrapped(translation).strip(), []
        gaps = [gap for gap in _GAP.finditer(text) if not _is_in_pair(text[: gap.start()])]
        widths = [_width(part.words) or 1 for part in parts]
        shares = _divided(text, widths, gaps, _PULL_OF_PUNCTUATION)
        shares += shares[-1:] * (len(parts) - len(shares))  # With too few words, the last stay on.
        for part, share, after in zip(parts, shares, [*parts[1:], None], strict=True):
            start, end = part.pieces[0].start, part.pieces[-1].end
            count = len(LINE_END.findall(self._text, start, end)) + 1
            lines = _divided(share, [1] * count, [*_SPACE.finditer(share)])
            written.append(source.restored(self._newline.join(lines), cut, str))
            written.append(self._text[end : after.pieces[0].start] if after else "")
        return "".join(written)


def _is_apart(line: re.Match[str], following: re.Match[str]) -> bool:
    """Return whether the break between two lines is more than wrapping."""
    lead = _LEAD.match(following[0])
    assert lead
    return bool(
        len(LINE_END.findall(line.string, line.end(), following.start())) > 1
        or lead["speaker"]
        or (lead[0] and line[0].endswith(">"))
        or "font" in (line[0][-7:].partition("</")[2] + lead[0]).lower()  # A colour is a speaker's.
        or _OWN_LINE.match(following[0], lead.end())
        or (_OWN_LINE.fullmatch(line[0]) and not line[0].endswith(":"))
    )


def _goes_on(part: _Part, following: _Part, names: Container[str]) -> bool:
    """Return whether a sentence runs on from one part into the next."""
    is_one_voice = part.is_speech and following.is_speech and part.style == following.style
    if following.has_speaker or not is_one_voice or not _UNFINISHED.search(part.words):
        return False
    word = regex.match(r"\w*", following.words)
    is_inner = word and word[0] and (not word[0][0].isupper() or word[0] in names)
    is_soon = following.times[0] - part.times[1] <= _LONGEST_PAUSE
    return is_soon and bool(is_inner or not part.words[-1].isalnum())


def _seconds(time: str) -> float:
    """Return the whole seconds of a time, which may lack its hours."""
    numbers = re.findall(r"\d+", re.sub(r"(:\d+)[.,]\d{3}$", r"\1", time))[:3]
    return sum(float(number) * 60**power for power, number in enumerate(reversed(numbers)))


def _is_in_pair(before: str) -> bool:
    return before.count("<g") > before.count("</g")


def _width(text: str) -> int:
    return len(unicodedata.normalize("NFC", TAG.sub("", text)))


def _divided(
    text: str, weights: Sequence[int], gaps: Sequence["regex.Match[str]"], pull: int = 0
) -> list[str]:
    """Cut a text at some of its gaps, into pieces whose lengths are about as the weights are."""
    sizes = (_width(text[a:b]) for a, b in pairwise([0, *(g.start() for g in gaps), None]))
    *places, size = accumulate(sizes)
    edges, first = [0], 0
    for count, done in enumerate([*accumulate(weights)][:-1][: len(gaps)], 1):
        wanted, last = size * done / sum(weights), max(len(gaps) - len(weights) + count, first)
        nearest = bisect_left(places, wanted, first, last)
        near = range(max(nearest - pull - 1, first), min(nearest + pull, last) + 1)
        first = min(
            near,
            key=lambda at: (
                abs(places[at] - wanted) - pull * (text[gaps[at].start() - 1] in ",،、，;:.!?。")
            ),
        )
        edges += gaps[first].span()
        first += 1
    return [text[a:b] for a, b in zip(edges[::2], [*edges[1::2], len(text)], strict=True)]

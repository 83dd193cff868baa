"""What documents share: a list of messages, and a way to put translations in their places."""

import re
from abc import ABC, abstractmethod
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from fst_smt.errors import Error
from fst_smt.formats.inputs import Input
from fst_smt.formats.sides import one_line
from fst_smt.progress import log
from fst_smt.text.fields import can_be_numbered, count_positional, numbered_as_one
from fst_smt.text.raw.damage import damage, omits_only_count

LARGEST_DOCUMENT = 100_000_000  # characters

LINE = re.compile(r"\S(?:[^\r\n]*\S)?")
TAG = re.compile(r"(</?g\d+>|<x\d+/>)")  # These stand for a format's own inline markup.

State = Literal["empty", "draft", "done"]


@dataclass(frozen=True, slots=True)
class Message:
    """One thing to translate, which begins on `line` of its file.

    A line break in `source` is meant: a format whose breaks are only wrapping gives spaces.
    `context` tells it from other messages with its source, and `plural` is its CLDR category.
    `numbers_fields` says whether its format has `%2$s`, if known. `translation` is what the file
    has now, and `confidence` what an earlier filling noted for that draft.
    A plural form may take its fields from the `general` plural, and omit some if it `is_rare`.
    `previous` is an earlier source and its translation, from before the source was changed.
    """

    source: str
    line: int
    context: str = ""
    plural: str = ""
    comments: tuple[str, ...] = ()
    numbers_fields: bool | None = None
    translation: str = ""
    state: State = "empty"
    confidence: float | None = None
    general: str = ""
    is_rare: bool = False
    previous: tuple[str, str] | None = None

    @property
    def lines(self) -> list[str]:
        """Return the source's lines that have more than tags, trimmed."""
        return [line for line in LINE.findall(self.source) if TAG.sub("", line).strip()]

    @property
    def may_be_numbered(self) -> bool | None:
        """Whether the fields of all its lines together can be given numbers, so that they move."""
        is_free = not count_positional(self.source) or can_be_numbered(self.source)
        return is_free and self.numbers_fields

    def fault(self, translation: str) -> str | None:
        """Return what is wrong with a translation's fields and tags, or None if it is sound."""
        if not (fault := damage(self.source, translation)) or not self.general:
            return fault
        is_spelt_out = self.is_rare and omits_only_count(self.general, translation)
        return fault if damage(self.general, translation) and not is_spelt_out else None

    def with_lines(self, translations: Mapping[str, str]) -> str:
        """Return the source with each of its `lines` translated, or "" if one has no translation.

        The white space around the lines stays, and fields are numbered across all of them.
        """
        trimmed = {line: one_line(translations.get(line, "")).strip() for line in self.lines}
        if not all(trimmed.values()):
            return ""
        lines = LINE.findall(self.source)
        texts = iter(numbered_as_one(lines, [trimmed.get(line, line) for line in lines]))
        return LINE.sub(lambda _: next(texts), self.source)


class NearMatch(NamedTuple):
    """A remembered pair, and how alike its source and a message's are, from 0 to 100."""

    source: str
    target: str
    percent: float


class Filling(NamedTuple):
    """A message's whole translation. Unless it is `confirmed`, it is marked for review.

    PO and XLIFF also carry its `confidence`, from 0 to 1, its `match`, and whether it is
    `by_machine`. It `is_stored` if all of it comes from exact matches. An empty text removes the
    translation that the file has.
    """

    text: str
    confirmed: bool = False
    confidence: float | None = None
    match: NearMatch | None = None
    by_machine: bool = True
    is_stored: bool = False


class Filled(NamedTuple):
    """A file, and why it could not take some translations, by their messages' indices."""

    data: bytes
    refused: dict[int, str]


class Document(ABC):
    """A file whose messages can be given translations, while all else stays as it is.

    `messages` are in the order of the file. `languages` has None for a side that it does not name.
    `format` is an ending under which the file would be read in this way again.
    """

    format: str
    messages: list[Message]
    languages: tuple[str | None, str | None] = (None, None)
    kept = 0  # So many texts with words are no messages, since the file or its format says so.
    notes_confidence = False  # The file shows a filling's confidence and match.
    keeps_replaced = False  # Only then may a person's draft be drafted anew.

    def __init__(self, file: Input) -> None:
        self.name = file.name
        self._text = whole_text(file)
        if not self._text.strip():
            raise Error(f"{file.name} is empty. Export it again.")
        self._mark, self._encoding = file.decoder.mark, file.decoder.encoding
        # ASCII shows no encoding, so what is added must follow the declaration.
        declared = file.declared or "utf"
        is_bare = self._text.isascii() and not self._mark and self._encoding == "utf-8"
        if is_bare and not declared.startswith("utf"):
            self._encoding = declared
        line_end = re.search(r"\r?\n", self._text)
        self._newline = line_end[0] if line_end else "\r" if "\r" in self._text else "\n"

    def add_plural_forms(self, language: str | None) -> None:
        """Give the plural messages the forms that a language needs, if the format has such."""
        return

    def name_target(self, language: str | None) -> None:
        """Make a file that names its language name this one when it is filled."""
        return

    def divide_as(self, sources: Container[str]) -> None:
        """Keep these texts as messages, where the format would join them into longer ones."""
        return

    def filled(self, fillings: Sequence[Filling | None]) -> Filled:
        """Return the file with a filling for each message. None leaves a message as it is."""
        if len(fillings) != len(self.messages):
            raise Error(
                f"{self.name} has {len(self.messages)} messages, but {len(fillings)} translations "
                "were given. Give one for each."
            )
        given = {at: filling for at, filling in enumerate(fillings) if filling}
        empty = {at for at in given if not given[at].text.strip()}
        given |= dict.fromkeys(empty, Filling("", by_machine=False))
        refused = {
            at: "the translation is empty" for at in empty if not self.messages[at].translation
        }
        data = self._write({at: given[at] for at in given if at not in refused}, refused)
        return Filled(data, dict(sorted(refused.items())))

    def _warn_of_utf8(self) -> None:
        message = "%s: writing UTF-8, since %s cannot hold the translations."
        log.warning(message, self.name, self._encoding)

    @abstractmethod
    def _write(self, fillings: Mapping[int, Filling], refused: dict[int, str]) -> bytes:
        """Return the file with the fillings that it can take, and add the others to `refused`."""


def whole_text(file: Input) -> str:
    texts, size = [], 0
    for text in file.texts():
        texts.append(text)
        size += len(text)
        if size > LARGEST_DOCUMENT:
            raise Error(f"{file.name} has over {LARGEST_DOCUMENT:,} characters. Split it.")
    return "".join(texts)

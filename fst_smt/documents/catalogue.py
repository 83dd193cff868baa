"""Filling in a gettext catalogue by editing only the lines that must change."""

import re
from collections.abc import Iterator, Mapping

from fst_smt.documents.base import Document, Filling, Message, State
from fst_smt.documents.directives import Directives
from fst_smt.formats.inputs import Input
from fst_smt.formats.languages import Variety
from fst_smt.formats.plurals import Form, gettext_rule
from fst_smt.formats.po import (
    FLAG_MARKS,
    FORM_COUNT,
    Entry,
    context_of,
    is_singular,
    plural_forms,
    quote,
    read_entries,
    unquote,
)

COMMENT = "# Machine translation by fstsmt."

_NOTE = "# fstsmt: "
# A text that a draft replaced stays in a comment, with its source if that was another.
_REPLACED = "# Replaced "
_STRING = r'"(?:[^"\\]|\\.)*"'
_REPLACED_PAIR = re.compile(rf"{_REPLACED}(\S+) ({_STRING}) of ({_STRING})")
_PREVIOUS = re.compile(rf"(msgid\w*)((?:\s*{_STRING})+)")


class Catalogue(Document):
    format = "po"
    notes_confidence = keeps_replaced = True

    def __init__(self, file: Input) -> None:
        super().__init__(file)
        self._read(self._text)
        is_template = file.declared is None and self._text.isascii() and not self._mark
        if is_template and self._encoding == "utf-8":
            self._encoding = "ascii"  # "charset=CHARSET" must change if more is added.

    def _read(self, text: str, language: str | None = None) -> None:
        end = self._newline[-1]
        self._lines = re.findall(f"[^{end}]*{end}|[^{end}]+", text)
        entries = list(read_entries(self.name, self._lines))
        self._header = next((entry for entry in entries if entry.is_header), Entry())
        self._forms = plural_forms(self.name, self._header, language)
        self.messages = []
        self._entries: list[tuple[Entry, dict[int, str]]] = []  # Each message has a keyword.
        for entry in entries:
            keywords = {}
            for keyword, source in _sources(entry, self._forms).items():
                keywords[len(self.messages)] = keyword
                self.messages.append(_message(entry, keyword, source, self._forms))
            self._entries.append((entry, keywords))
        source, target = map(self._header.header_value, ("X-Source-Language", "Language"))
        self.languages = source or None, target or None

    def add_plural_forms(self, language: str | None) -> None:
        """Write the language's rule into a header that has none, as a template's has not."""
        plurals = [message for message in self.messages if message.plural]
        rule, header = gettext_rule(self.languages[1] or language), self._header
        has_rule = FORM_COUNT.search(header.header_value("Plural-Forms"))
        if not plurals or not rule or (has_rule and self.languages[1]):
            return
        lines = dict(enumerate(self._lines, 1))
        if not has_rule and not any(message.translation for message in plurals):
            others = re.sub(r"(?im)^Plural-Forms:.*\n?", "", header.text("msgstr")).splitlines()
            rows = [
                *(others or ["Content-Type: text/plain; charset=UTF-8"]),
                f"Plural-Forms: {rule}",
            ]
            text = "".join(f"{row}\n" for row in rows)
            if header.fields:
                self._set_forms(lines, header, {"msgstr": text})
            else:
                lines = {0: 'msgid ""' + self._newline + self._written("msgstr", text), **lines}
                lines[0] += self._newline
        self._read("".join(lines.values()), language)

    def name_target(self, language: str | None) -> None:
        """Fill in the language that a template's header leaves blank."""
        header = self._header.fields.get("msgstr")
        if header and language:
            named = f'"Language: {Variety.of(language)}\\n"'
            for at in range(header.first - 1, header.last):
                self._lines[at] = self._lines[at].replace('"Language: \\n"', named)

    def _write(self, fillings: Mapping[int, Filling], refused: dict[int, str]) -> bytes:
        lines = dict(enumerate(self._lines, 1))
        for entry, keywords in self._entries:
            given = {at: fillings[at] for at in keywords if at in fillings}
            if not given:
                continue
            texts = {at: filling.text for at, filling in given.items()}
            forms = {at: t and _form(entry, self.messages[at], t) for at, t in texts.items()}
            broken = [at for at, form in forms.items() if texts[at] and not form]
            others = {self.messages[at].state for at in keywords if at not in given}
            # msgfmt wants all plural forms or none.
            if broken or ("empty" in others and any(texts.values())):
                refused |= dict.fromkeys(given, "another plural form has no translation")
                refused |= dict.fromkeys(broken, "the translation changed the placeholders")
                continue
            written = {keywords[at]: form for at, form in forms.items()}
            self._set_forms(lines, entry, written | self._spare_forms(entry))
            notes = [note for at in given for note in _notes(keywords[at], given[at])]
            is_confirmed = all(filling.confirmed for filling in given.values())
            is_emptied = not any(texts.values()) and others <= {"empty"}
            if is_emptied or (is_confirmed and "draft" not in others):
                self._mark_as_reviewed(lines, entry)
            by_machine = any(f.by_machine and not f.confirmed for f in given.values())
            notes += self._replaced(lines, entry, written) if by_machine else []
            if by_machine and COMMENT not in entry.comments.values():
                notes.insert(0, COMMENT)
            self._annotate(lines, entry, notes, is_confirmed or is_emptied)
        try:
            return self._mark + self._joined(lines).encode(self._encoding)
        except UnicodeEncodeError:
            self._declare_utf8(lines)
            return self._joined(lines).encode()

    def _joined(self, lines: dict[int, str]) -> str:
        text = "".join(lines.values())
        return text if self._text.endswith(("\n", "\r")) else text.removesuffix(self._newline)

    def _set_forms(self, lines: dict[int, str], entry: Entry, forms: dict[str, str]) -> None:
        """Write `forms` into an entry's lines. A form that the file lacks goes after the others."""
        for keyword, text in forms.items():
            is_wanted = text or keyword in ("msgstr", *self._forms)
            written = self._written(keyword, text) if is_wanted else ""
            if field := entry.fields.get(keyword):
                lines.update(dict.fromkeys(range(field.first, field.last + 1), ""))
                lines[field.first] = written
            else:
                last = max(field.last for field in entry.fields.values())
                unended = lines[last] and not lines[last].endswith(("\n", "\r"))
                lines[last] += (self._newline if unended else "") + written

    def _written(self, keyword: str, text: str) -> str:
        pieces = re.findall(r"[^\n]*\n|[^\n]+", text)
        strings = map(quote, pieces if len(pieces) == 1 else ["", *pieces])
        return f"{keyword} {self._newline.join(strings)}{self._newline}"

    def _spare_forms(self, entry: Entry) -> dict[str, str]:
        """Return the empty forms that the language lacks, as a template's second may be."""
        spare = entry.translations.keys() - {"msgstr", *self._forms}
        return {keyword: "" for keyword in spare if not entry.text(keyword)}

    def _replaced(self, lines: dict[int, str], entry: Entry, forms: dict[str, str]) -> list[str]:
        """Return comments that keep the texts which `forms` replace, and their previous source.

        That source leaves its own comment, which would pass the draft off as its translation.
        """
        notes = []
        for keyword, text in forms.items():
            if (old := entry.text(keyword)) not in ("", text):
                source = _previous_source(entry, keyword, self._forms)
                notes.append(f"{_REPLACED}{keyword} {quote(old)}")
                notes[-1] += f" of {quote(source)}" if source else ""
        if notes:
            lines |= {at: "" for at, comment in entry.comments.items() if comment.startswith("#|")}
        return [note for note in notes if note not in entry.comments.values()]

    def _annotate(
        self, lines: dict[int, str], entry: Entry, notes: list[str], is_confirmed: bool
    ) -> None:
        """Replace an entry's notes. Unless it is confirmed, add the fuzzy flag.

        They keep gettext's order: translators' comments, other comments, flags, the previous
        source.
        """
        body = min(field.first for field in entry.fields.values())

        def first(*kinds: str) -> int:
            found = (at for at, comment in entry.comments.items() if comment.startswith(kinds))
            return next(found, body)

        lines |= {at: "" for at, comment in entry.comments.items() if comment.startswith(_NOTE)}
        if not is_confirmed and "fuzzy" not in entry.flags:
            if (at := first("#,")) != body:
                lines[at] = lines[at].replace("#,", "#, fuzzy,", 1)
            else:
                lines[first("#|")] = f"#, fuzzy{self._newline}{lines[first('#|')]}"
        at = first("#.", "#:", *FLAG_MARKS, "#|")
        lines[at] = "".join(note + self._newline for note in notes) + lines[at]

    def _mark_as_reviewed(self, lines: dict[int, str], entry: Entry) -> None:
        for at, comment in entry.comments.items():
            if comment == COMMENT or comment.startswith(("#|", f"{_REPLACED}msgstr")):
                lines[at] = ""
            elif comment.startswith(FLAG_MARKS) and "fuzzy" in comment:
                flags = [flag.strip() for flag in comment[2:].split(",") if flag.strip() != "fuzzy"]
                lines[at] = f"{comment[:2]} {', '.join(flags)}{self._newline}" if flags else ""

    def _declare_utf8(self, lines: dict[int, str]) -> None:
        if self._encoding != "ascii":
            self._warn_of_utf8()
        if field := self._header.fields.get("msgstr"):
            for at in range(field.first, field.last + 1):
                lines[at] = re.sub(r"(?i)(?<=charset=)[\w.:-]*", "UTF-8", lines[at])


def _sources(entry: Entry, forms: Mapping[str, Form]) -> dict[str, str]:
    """Return the text to translate for each form that an entry should have, by its keyword."""
    singular, plural = entry.text("msgid"), entry.text("msgid_plural")
    sources = {"msgstr": singular}
    if "msgid_plural" in entry.fields:
        sources, directives = {}, Directives(entry.flags)
        for keyword, form in forms.items():
            # msgfmt holds every form to the directives of msgid_plural.
            fits = is_singular(keyword, forms) and directives.accept(plural, singular, form.is_rare)
            sources[keyword] = form.source(singular if fits else None, plural)
    return {keyword: text for keyword, text in sources.items() if text.strip()}


def _previous_source(entry: Entry, keyword: str, forms: Mapping[str, Form]) -> str:
    """Return the source that a form translated, as `msgmerge --previous` notes it."""
    noted = " ".join(text[2:] for text in entry.comments.values() if text.startswith("#|"))
    sources = {name: unquote(text) for name, text in _PREVIOUS.findall(noted)}
    general = "" if is_singular(keyword, forms) else sources.get("msgid_plural")
    return general or sources.get("msgid", "")


def _previous(entry: Entry, keyword: str, forms: Mapping[str, Form]) -> tuple[str, str] | None:
    """Return the pair that an entry was before its source changed, also after a first redraft."""
    if (source := _previous_source(entry, keyword, forms)) and entry.text(keyword):
        return source, entry.text(keyword)
    for comment in reversed(entry.comments.values()):
        if (pair := _REPLACED_PAIR.fullmatch(comment)) and pair[1] == keyword:
            return unquote(pair[3]), unquote(pair[2])
    return None


def _message(entry: Entry, keyword: str, source: str, forms: Mapping[str, Form]) -> Message:
    translation, flags = entry.text(keyword), entry.flags
    state: State = "empty" if not translation else "draft" if "fuzzy" in flags else "done"
    hidden = (*FLAG_MARKS, "#|", COMMENT, _NOTE)
    comments = (text for text in entry.comments.values() if not text.startswith(hidden))
    form = "" if keyword == "msgstr" else f"{keyword} "
    noted = re.compile(re.escape(_NOTE + form) + r"confidence (0\.\d+|1\.0+)")
    confidences = (float(found[1]) for found in map(noted.match, entry.comments.values()) if found)
    return Message(
        source,
        entry.fields["msgid"].first,
        context_of(entry, keyword),
        forms[keyword].category if keyword in forms else "",
        tuple(filter(None, (re.sub("^#[.:]?", "", text).strip() for text in comments))),
        Directives(flags).takes_numbers,
        translation,
        state,
        next(confidences, None) if state == "draft" else None,
        entry.text("msgid_plural"),
        keyword in forms and len(forms) > 1 and forms[keyword].is_rare,
        _previous(entry, keyword, forms) if state == "draft" else None,
    )


def _form(entry: Entry, message: Message, translation: str) -> str:
    """Return a translation as msgfmt wants it, or "" if it breaks a directive."""
    source = message.source
    if source.startswith("\n") != translation.startswith("\n"):
        translation = "\n" + translation if source[0] == "\n" else translation.lstrip("\n")
    if source.endswith("\n") != translation.endswith("\n"):
        translation = translation + "\n" if source[-1] == "\n" else translation.rstrip("\n")
    directives, translation = Directives(entry.flags), translation.replace("\0", "")
    return directives.restored(message.general or source, translation, message.is_rare) or ""


def _notes(keyword: str, filling: Filling) -> Iterator[str]:
    start = _NOTE if keyword == "msgstr" else f"{_NOTE}{keyword} "
    if filling.confidence is not None:
        yield f"{start}confidence {filling.confidence:.2f}"
    if match := filling.match:
        yield f"{start}{int(match.percent)}% match {quote(match.source)} = {quote(match.target)}"

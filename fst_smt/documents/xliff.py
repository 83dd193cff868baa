"""Filling in XLIFF by splicing targets into the file's own bytes."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

from fst_smt.documents import candidates
from fst_smt.documents.base import Document, Filling, Message
from fst_smt.documents.inline import extent, tagged_content, with_tags_of
from fst_smt.documents.passages import spliced
from fst_smt.documents.tags import Tagged, with_sound_tags
from fst_smt.formats import xliff
from fst_smt.formats.inputs import Input
from fst_smt.formats.markup import Element, escape_xml
from fst_smt.formats.xliff import XliffSegment, XliffSentence
from fst_smt.progress import log
from fst_smt.text.streams import BLOCK

# How version 1 marks a <target>, and version 2 a <segment>, from the least finished on.
_TARGET_STATES = {
    "empty": {"state": "needs-translation", "state-qualifier": ""},
    "machine": {"state": "needs-review-translation", "state-qualifier": xliff.MACHINE_QUALIFIER},
    "draft": {"state": "needs-review-translation"},
    "done": {"state": "translated", "state-qualifier": ""},
}
_SEGMENT_STATES = {
    "empty": {"state": "initial", "subState": ""},
    "machine": {"state": "translated", "subState": xliff.MACHINE_SUBSTATE},
    "draft": {"state": "initial", "subState": ""},
    "done": {"state": "translated", "subState": ""},
}
_ATTRIBUTE = re.compile(rb"""(\s++)([^\s=]++)\s*+=\s*+(?:"[^"]*+"|'[^']*+')""")


class _Edit(NamedTuple):
    start: int
    end: int
    data: bytes


class _SentencePlace(NamedTuple):
    """Where a message stands."""

    segment: XliffSegment
    sentence: XliffSentence
    tagged: Tagged


class XliffDocument(Document):
    format, notes_confidence = "xliff", True

    def __init__(self, file: Input) -> None:
        super().__init__(file)
        text, self._data = self._text, self._text.encode()
        blocks = (text[at : at + BLOCK] for at in range(0, len(text), BLOCK))
        self.messages = []
        self._places: list[_SentencePlace] = []
        self._siblings: dict[Element, list[int]] = defaultdict(list)  # These share a <target>.
        for segment in xliff.read_segments(self.name, blocks):
            get = segment.holder.inherited
            self.languages = (
                get("source-language") or get("srcLang"),
                get("target-language") or get("trgLang"),
            )
            for sentence in segment.sentences() if segment.is_translatable else []:
                tagged = tagged_content(self._data, sentence.source, segment.protected)
                self._add(_SentencePlace(segment, sentence, tagged))

    def _add(self, place: _SentencePlace) -> None:
        segment, sentence, tagged = place
        state, translation = segment.state(sentence), ""
        if not tagged.has_words or (state == "empty" and segment.is_locked(sentence)):
            return
        if sentence.target and state != "empty":
            present = tagged_content(self._data, sentence.target, segment.protected)
            translation = with_tags_of(self._data, present, tagged)
        self._siblings[segment.holder].append(len(self.messages))
        self._places.append(place)
        ref = segment.holder.attributes.get("id") if segment.is_version_2 else sentence.mid
        confidence = (
            candidates.noted_confidence(segment.unit, ref, translation)
            if state == "draft"
            else None
        )
        self.messages.append(
            Message(
                tagged.text, sentence.source.line, segment.context,
                comments=segment.notes, translation=translation, state=state, confidence=confidence,
            )
        )  # fmt: skip

    def _write(self, fillings: Mapping[int, Filling], refused: dict[int, str]) -> bytes:
        written = {at: filling for at, filling in fillings.items() if filling.text}
        texts = with_sound_tags(self, written, [place.tagged for place in self._places])
        # Nobody has confirmed where the tags stand after a repair.
        repaired = (at for at in texts if texts[at] != fillings[at].text)
        fillings = {**fillings, **{at: fillings[at]._replace(confirmed=False) for at in repaired}}
        contents = {at: self._as_xml(self._places[at].tagged, texts[at]) for at in texts}
        edits: list[_Edit] = []
        units: dict[Element, dict[int, Filling]] = defaultdict(dict)
        for siblings in self._siblings.values():
            if given := {at: fillings[at] for at in siblings if at in fillings}:
                segment = self._places[siblings[0]].segment
                states = {*map(_state, given.values())}
                if any(self.messages[at].state != "done" for at in siblings if at not in given):
                    states.add("draft")
                state = min(states, key=[*_TARGET_STATES].index)
                sentences = {self._places[at].sentence: contents.get(at, b"") for at in given}
                edits.append(self._target(segment, sentences, state))
                if segment.is_version_2:
                    units[segment.unit] |= given
                else:
                    edits += self._alternatives(segment, given)
                    edits += self._tool_states(segment, given)
        for unit, given in units.items():
            edits += self._states_and_matches(unit, given)
        if units and not self.languages[1]:
            log.warning("%s names no target language. Add trgLang to <xliff>.", self.name)
        text = spliced(self._data, 0, len(self._data), edits).decode()
        return self._mark + text.encode(self._encoding, "xmlcharrefreplace")

    def _as_xml(self, source: Tagged, translation: str) -> bytes:
        """Return a translation with the source's inline elements in place of its tags."""
        return source.restored(
            translation,
            lambda place: self._data[place].decode(),
            lambda words: escape_xml(words, self._newline).decode(),
        ).encode()

    def _target(
        self, segment: XliffSegment, contents: Mapping[XliffSentence, bytes], state: str
    ) -> _Edit:
        """Return the edit that writes a segment's <target>, with these sentences in it."""
        data, model = self._data, segment.model
        if segment.target and state == "empty" and next(iter(contents)).mid is None:
            return self._removal(segment.target)  # Programs would show an empty one as it is.
        if segment.target:
            start, (begin, _, end) = segment.target.start, extent(data, segment.target)
            indent, opening = b"", data[start:begin]
        else:
            start = end = extent(data, model)[2]
            indent, opening = self._indent(model), b"<%starget>" % _prefix(model)
            if segment.source.attributes.get("xml:space") == "preserve":
                opening = _with_attributes(opening, {"xml:space": "preserve"})
        # The inline elements that are copied may use prefixes that the source declares.
        values = {k: v for k, v in model.attributes.items() if k.startswith("xmlns")}
        if not segment.is_version_2 and not segment.tool_state(next(iter(contents))):
            values |= _TARGET_STATES[state]
        content = self._content(segment, contents)
        opening = _with_attributes(opening, values)
        return _Edit(start, end, b"%s%s%s</%starget>" % (indent, opening, content, _prefix(model)))

    def _content(self, segment: XliffSegment, contents: Mapping[XliffSentence, bytes]) -> bytes:
        """Return the content of the present target, or else of the source, with new sentences."""
        data, first = self._data, next(iter(contents))
        if first.mid is None and first.source in (segment.source, segment.model):
            return contents[first]
        if segment.target and all(sentence.target for sentence in contents):
            frame, marks = segment.target, {s.target: c for s, c in contents.items() if s.target}
        else:
            frame, marks = segment.model, {}
            for sentence in segment.sentences():
                has_words = tagged_content(data, sentence.source, segment.protected).has_words
                kept = sentence.target or (None if has_words else sentence.source)
                present = data[slice(*extent(data, kept)[:2])] if kept else b""
                marks[sentence.source] = contents.get(sentence, present)
        edits = []
        for mark, content in marks.items():
            begin, _, end = extent(data, mark)
            opening = _with_attributes(data[mark.start : begin], {})
            edits.append(
                _Edit(mark.start, end, b"%s%s</%s>" % (opening, content, mark.tag.encode()))
            )
        return spliced(data, *extent(data, frame)[:2], edits)

    def _tool_states(self, segment: XliffSegment, given: Mapping[int, Filling]) -> Iterator[_Edit]:
        edits = {}  # Sentences may share the element that keeps their state.
        for at in sorted(given, key=lambda at: not given[at].confirmed):
            if found := segment.tool_state(self._places[at].sentence):
                keeper, tool = found
                values = {tool.attribute: tool.written[state := _state(given[at])]}
                if keeper is not segment.holder and state == "machine":
                    values |= {"origin": "mt", "origin-system": "fstsmt"}
                end = extent(self._data, keeper)[0]
                tag = self._data[keeper.start : end]
                ending = b"/>" if tag.endswith(b"/>") else b">"
                edits[keeper] = _Edit(
                    keeper.start, end, _with_attributes(tag, values)[:-1] + ending
                )
        yield from edits.values()

    def _alternatives(self, segment: XliffSegment, given: Mapping[int, Filling]) -> Iterator[_Edit]:
        """Yield the edits that replace our <alt-trans> elements in a unit of version 1."""
        mids = {at: self._places[at].sentence.mid for at in given}
        for old in segment.holder.children("alt-trans"):
            if candidates.is_ours(old) and old.attributes.get("mid") in mids.values():
                yield self._removal(old)
        indent, prefix = self._indent(segment.model), _prefix(segment.holder)
        end = extent(self._data, segment.target or segment.model)[2]
        for at, filling in given.items():
            for new in candidates.alt_trans(self.messages[at].source, filling, prefix, mids[at]):
                yield _Edit(end, end, indent + new)

    def _states_and_matches(self, unit: Element, given: Mapping[int, Filling]) -> Iterator[_Edit]:
        """Yield the edits of the segments' start tags, and of our candidates, in a <unit>."""
        data, parts = self._data, [part for part in unit.content if isinstance(part, Element)]
        module = next((part for part in parts if part.name == "matches"), None)
        taken = {element.attributes.get("id") for element in unit.descendants()}
        ids = (name for number in count(1) if (name := f"s{number}") not in taken)
        prefixes = _prefix(unit), _prefix(module) if module else b"mtc:"
        new, refs = b"", set()
        for at, filling in given.items():
            holder = self._places[at].segment.holder
            values = _SEGMENT_STATES[_state(filling)]
            ref = holder.attributes.get("id") or next(ids)
            refs.add(f"#{ref}")
            if found := [*candidates.matches(self.messages[at].source, filling, *prefixes, ref)]:
                new += b"".join(found)
                values = values | {"id": ref}
            start, end = holder.start, extent(data, holder)[0]
            yield _Edit(start, end, _with_attributes(data[start:end], values))
        if module:
            present = module.children("match")
            old = [m for m in present if candidates.is_ours(m) and m.attributes.get("ref") in refs]
            is_emptied = len(old) == len(present) and not new
            yield from map(self._removal, [module] if is_emptied else old)
            if new:
                yield _Edit(module.close, module.close, new)
        elif new:
            new = b'<mtc:matches xmlns:mtc="%s">%s</mtc:matches>' % (candidates.NAMESPACE, new)
            yield _Edit(parts[0].start, parts[0].start, new + self._indent(parts[0]))

    def _indent(self, element: Element) -> bytes:
        """Return the white space before an element."""
        start = self._data.rindex(b">", 0, element.start) + 1
        before = self._data[start : element.start]
        return before[len(before.rstrip()) :]

    def _removal(self, element: Element) -> _Edit:
        start = element.start - len(self._indent(element))
        return _Edit(start, extent(self._data, element)[2], b"")


def _state(filling: Filling) -> str:
    if filling.confirmed:
        return "done"
    return "machine" if filling.by_machine else "draft" if filling.text else "empty"


def _prefix(element: Element) -> bytes:
    return element.tag.removesuffix(element.name).encode()


def _with_attributes(start_tag: bytes, values: Mapping[str, str]) -> bytes:
    """Return a start tag with these attributes set, or removed if their value is empty.

    The tag of an empty element becomes an ordinary start tag.
    """
    unset = {n.encode(): f"{n}={quoteattr(v)}".encode() if v else b"" for n, v in values.items()}

    def replace(found: re.Match[bytes]) -> bytes:
        if found[2] not in unset:
            return found[0]
        return (attribute := unset.pop(found[2])) and found[1] + attribute

    opening = _ATTRIBUTE.sub(replace, start_tag).removesuffix(b">").removesuffix(b"/").rstrip()
    return b" ".join([opening, *filter(None, unset.values())]) + b">"

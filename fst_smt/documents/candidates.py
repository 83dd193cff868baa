"""A filling's confidence and match in XLIFF: as <alt-trans>, or as a translation candidate."""

import re
from collections.abc import Iterator

from fst_smt.documents.base import TAG, Filling
from fst_smt.formats.markup import Element, escape_xml

NAMESPACE = b"urn:oasis:names:tc:xliff:matches:2.0"

_ORIGINS = {"mt": "fstsmt", "tm": "fstsmt memory"}


def is_ours(element: Element) -> bool:
    return element.attributes.get("origin") in _ORIGINS.values()


def noted_confidence(unit: Element, ref: str | None, draft: str) -> float | None:
    """Return the confidence that a unit notes for the draft with the id `ref`, if unchanged."""
    for element in unit.descendants():
        get = element.attributes.get
        if get("origin") == _ORIGINS["mt"] and (get("mid") or get("ref", "")[1:] or None) == ref:
            percent = re.fullmatch(
                r"(100|\d\d?)%?", get("match-quality") or get("matchQuality", "")
            )
            noted = [part.text() for part in element.descendants() if part.name == "target"]
            is_same = noted == [TAG.sub("", draft)]
            return int(percent[1]) / 100 if percent and is_same else None
    return None


def alt_trans(source: str, filling: Filling, prefix: bytes, mid: str | None) -> Iterator[bytes]:
    """Yield XLIFF 1.2's elements for a filling. `mid` names the sentence that it translates."""
    for kind, percent, texts in _candidates(source, filling, prefix):
        yield b'<%salt-trans%s match-quality="%d%%" origin="%s">%s</%salt-trans>' % (
            prefix,
            b' mid="%s"' % _quoted(mid) if mid else b"",
            percent,
            _ORIGINS[kind].encode(),
            texts,
            prefix,
        )


def matches(source: str, filling: Filling, prefix: bytes, mtc: bytes, ref: str) -> Iterator[bytes]:
    """Yield XLIFF 2's elements for the segment `ref`. `mtc` is the module's namespace prefix."""
    for kind, percent, texts in _candidates(source, filling, prefix):
        yield b'<%smatch ref="#%s" type="%s" %s="%d" origin="%s">%s</%smatch>' % (
            mtc,
            _quoted(ref),
            kind.encode(),
            b"similarity" if kind == "tm" else b"matchQuality",
            percent,
            _ORIGINS[kind].encode(),
            texts,
            mtc,
        )


def _candidates(source: str, filling: Filling, prefix: bytes) -> Iterator[tuple[str, int, bytes]]:
    """Yield each candidate's kind, percentage, and source and target as plain text."""

    def texts(*sides: str) -> bytes:
        tags = prefix + b"source", prefix + b"target"
        plain = (escape_xml(TAG.sub("", side)) for side in sides)
        return b"".join(b"<%s>%s</%s>" % (t, text, t) for t, text in zip(tags, plain, strict=True))

    if filling.confidence is not None:
        yield "mt", round(100 * filling.confidence), texts(source, filling.text)
    if match := filling.match:
        yield "tm", int(match.percent), texts(match.source, match.target)


def _quoted(value: str) -> bytes:
    return escape_xml(value).replace(b'"', b"&quot;")

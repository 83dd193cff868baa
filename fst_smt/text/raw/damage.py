"""The check of a translation: it has its source's values, fields and tags, properly nested."""

import re
from collections import Counter
from collections.abc import Sequence

from fst_smt.text import fields
from fst_smt.text.nesting import nested_pairs
from fst_smt.text.patterns import lazy_pattern
from fst_smt.text.placeholders import TAG
from fst_smt.text.raw.frames import ICU_START, frames_and_chunks, is_icu_message

_MAY_HAVE_MARKUP = re.compile(r"[%{}<$]")
_FIELD = lazy_pattern(rf"\{{\d+,\s*choice|{fields.FIELD}|\$\(?[A-Za-z_][A-Za-z\d_]*")
_TAG, _ICU_HEAD = lazy_pattern(TAG), lazy_pattern(rf"(?={ICU_START})[^,]+,\s*\w+|other(?=\s*\{{)")


def damage(source: str, target: str, values: Sequence[str] = ()) -> str | None:
    """Return what is wrong with a translation, such as "lacks %s", or None if it is sound.

    `values` are further texts of the source that it must have, as they are.
    """
    lost, added = lost_and_added(source, target)
    if lost := lost or [value for value in values if value not in target]:
        return f"lacks {' '.join(lost)}"
    if added:
        return f"has {' '.join(added)}, which the source has not"
    if not _MAY_HAVE_MARKUP.search(source):
        return None
    if len(_tag_pairs(target)) < len(_tag_pairs(source)) and not _have_branches(source, target):
        return "has tags that cross, or close before they open"
    if len({side.count("{") - side.count("}") for side in (source, target)}) > 1:
        return "has a brace too many or too few"
    return None


def omits_only_count(source: str, target: str) -> bool:
    """Return whether a translation is sound but for some fields, as a rare plural form may be.

    Of the fields that take their values in order, only the last may go.
    """
    lost, added = lost_and_added(source, target)
    ours, theirs = map(fields.positional, (source, target))
    return not added and all(map(_FIELD.fullmatch, lost)) and ours[: len(theirs)] == theirs


def lost_and_added(source: str, target: str) -> tuple[list[str], list[str]]:
    """Return the tags and format fields that only the source has, and those only the target has.

    Fields such as `%s` count as their numbered forms, so `%2$d %1$s` translates `%s %d`.
    """
    if not _MAY_HAVE_MARKUP.search(source + target):
        return [], []
    is_numbered = fields.numbers_in(target) and fields.can_be_numbered(source)
    ours, theirs = _markup(fields.numbered(source) if is_numbered else source), _markup(target)
    if _have_branches(source, target):
        ours, theirs = Counter({*ours}), Counter({*theirs})
    # Turkish writes a percentage as `%5`.
    added = [text for text in theirs - ours if ours or not text[1:].isdigit()]
    return [*(ours - theirs)], added


def _have_branches(source: str, target: str) -> bool:
    """Each language has its own branches in an ICU message, so a field may recur more or less."""
    return is_icu_message(source) and is_icu_message(target)


def _markup(text: str) -> Counter[str]:
    """Count a text's fields and tags. A word in angle brackets, such as `<file>`, is neither."""
    tags = [" ".join(tag.split()) for tag in _TAG.findall(text)]
    found = Counter(tag for tag in tags if not tag[1:-1].isalpha() or f"</{tag[1:]}" in text)
    if "<s>" not in text:
        del found["</s>"]  # In corpora this is a word.
    found.update(re.findall("(?i)<br>", text))
    for is_frame, part in frames_and_chunks(text) if is_icu_message(text) else [(False, text)]:
        marks = (_ICU_HEAD if is_frame else _FIELD).findall(part)
        # A translator may ask for native digits, as in `%Id`.
        found.update(re.sub(r"\s|(?<=[%$])I(?=\w)", "", mark) for mark in marks)
    return found


def _tag_pairs(text: str) -> list[tuple[str, str]]:
    names = [tag[1:-1].split()[0] for tag in _TAG.findall(text)]
    closed = {name[1:] for name in names if name[0] == "/"}
    return [*nested_pairs(names, closed.__contains__, lambda a, b: b == f"/{a}")]

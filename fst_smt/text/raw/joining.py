"""Detokenising: from tokens to a line that is spaced as the target corpus is."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from fst_smt.text import fields
from fst_smt.text.placeholders import CLOSE, OPEN, TIE
from fst_smt.text.raw import accelerators
from fst_smt.text.raw.conventions import Conventions
from fst_smt.text.raw.shapes import (
    PUNCTUATION,
    STRAY,
    UNSPACED,
    VALUES,
    WIDE_MARKS,
    WORD,
    pieces_of,
)
from fst_smt.text.raw.tokens import ACCELERATOR, DELIMITERS, FIELD, FRAME, Token, token_of

_CARRIED = VALUES | {FIELD}
_LONGEST_CONTEXT = 4  # So many tokens on each side can change how a value reads.


def join_symbols(symbols: Sequence[str], conventions: Conventions) -> str:
    """Return the line of some symbols. Plain prose needs only its ties taken out."""
    if all(map(_is_plain, symbols)):
        text = " ".join(symbols)
        if not any(map(text.__contains__, (*conventions.space_before, *conventions.space_after))):
            return text.replace(f" {TIE}", TIE).replace(f"{TIE} ", "").replace(TIE, "")
    return join_tokens([*map(token_of, symbols)], conventions)


@lru_cache(1 << 16)
def _is_plain(symbol: str) -> bool:
    kind, text, _, _ = token_of(symbol)
    is_bare = text == symbol.strip(TIE) and text.split() == [text] and TIE not in text
    return is_bare and kind in (WORD, PUNCTUATION) and text not in WIDE_MARKS


def join_tokens(tokens: Sequence[Token], conventions: Conventions) -> str:
    kinds = {token.kind for token in tokens}
    accelerator = next((t.text for t in tokens if t.kind == ACCELERATOR), None)
    tokens = [token for token in tokens if token.kind != ACCELERATOR]
    if FIELD in kinds:
        numbers = [n for t in tokens if t.kind == FIELD for n in fields.numbers_in(t.text)]
        if numbers == sorted(numbers):
            tokens = [
                t._replace(text=fields.unnumbered(t.text)) if t.kind == FIELD else t for t in tokens
            ]
    gaps = _gaps(tokens, conventions, UNSPACED in kinds)
    if UNSPACED in kinds:
        tokens = [t._replace(text=t.text.lstrip()) if t.kind == UNSPACED else t for t in tokens]
    if not kinds.isdisjoint(_CARRIED):
        _keep_values_apart(tokens, gaps)
    if FRAME in kinds and any(t.kind == FRAME and "{" in t.text for t in tokens):
        _escape_icu_apostrophes(tokens, gaps)
    if accelerator and not conventions.accelerator_suffix:
        accelerator = None if accelerators.put_on(tokens, accelerator) else accelerator
    text = "".join([gap + token.text for gap, token in zip(gaps, tokens, strict=True)])
    return accelerators.with_suffix(text, accelerator) if accelerator and text else text


def _gaps(tokens: Sequence[Token], conventions: Conventions, has_unspaced: bool) -> list[str]:
    """Return the white space before each token."""
    gaps = [""] if tokens else []
    for at, (left, right) in enumerate(pairwise(tokens), 1):
        if left.right or right.left or FRAME in (left.kind, right.kind):
            gaps.append("")
            continue
        if has_unspaced:  # Markup takes no room, so the letters beyond it decide.
            near = range(1, _LONGEST_CONTEXT)
            before = (tokens[at - n] for n in near if n <= at)
            after = (tokens[at + n - 1] for n in near if at + n <= len(tokens))
            left = next((token for token in before if token.kind != CLOSE), left)
            right = next((token for token in after if token.kind != OPEN), right)
        gaps.append(_gap(left, right, conventions))
    return gaps


def _gap(left: Token, right: Token, conventions: Conventions) -> str:
    for text, learnt in (
        (right.text, conventions.space_before),
        (left.text, conventions.space_after),
    ):
        if text in learnt:
            return learnt[text]
    if left.text in WIDE_MARKS or right.text in WIDE_MARKS:
        return ""
    if left.kind == right.kind == UNSPACED:
        return " " if right.text[0] == " " else ""
    if UNSPACED not in (left.kind, right.kind):
        return " "
    other = right if left.kind == UNSPACED else left
    if other.kind in DELIMITERS or other.kind == STRAY:
        return conventions.unspaced_to_pair
    return " " if other.kind == PUNCTUATION else conventions.unspaced_to_word


def _keep_values_apart(tokens: Sequence[Token], gaps: list[str]) -> None:
    """Put a space beside a value that would read as another one, as `-` and `5` would as `-5`."""
    for at, token in enumerate(tokens):
        if token.kind not in _CARRIED:
            continue
        start, end = at, at + 1
        while start > max(at - _LONGEST_CONTEXT, 0) and _touches(tokens, gaps, start):
            start -= 1
        while end < min(at + _LONGEST_CONTEXT + 1, len(tokens)) and _touches(tokens, gaps, end):
            end += 1
        before = "".join(other.text for other in tokens[start:at])
        after = "".join(other.text for other in tokens[at + 1 : end])
        after = "" if after[:1] == "-" and after[1:2].isalpha() else after  # This is a compound.
        if not (before or after) or _stays_whole(before, token.text, after):
            continue
        if after and _stays_whole(before, token.text, ""):
            gaps[at + 1] = " "
            continue
        if before:
            gaps[at] = " "
        if after and not _stays_whole("", token.text, after):
            gaps[at + 1] = " "


def _touches(tokens: Sequence[Token], gaps: Sequence[str], at: int) -> bool:
    return not gaps[at] and FRAME not in (tokens[at - 1].kind, tokens[at].kind)


@lru_cache(1 << 12)
def _stays_whole(before: str, value: str, after: str) -> bool:
    """Return whether the value's two edges are still the edges of tokens between these texts."""
    edges, at = {0}, 0
    for _, text in pieces_of(before + value + after):
        edges.add(at := at + len(text))
    return {len(before), len(before) + len(value)} <= edges


def _escape_icu_apostrophes(tokens: list[Token], gaps: Sequence[str]) -> None:
    """Double an apostrophe before a brace or `#`, where ICU would take it to begin a quotation."""
    for at in range(1, len(tokens)):
        if tokens[at - 1].text == "'" and not gaps[at] and tokens[at].text[:1] in ("{", "}", "#"):
            tokens[at - 1] = tokens[at - 1]._replace(text="''")

"""Sentence splitting: where one sentence of a line ends and the next begins."""

from collections.abc import Callable, Iterator, Sequence

import regex

from fst_smt.text.placeholders import CLOSE, NUMBER, OPEN
from fst_smt.text.raw.shapes import PUNCTUATION, STRAY, WORD
from fst_smt.text.raw.tokens import ACCELERATOR, CLOSER_OF, FRAME, Token

_ENDS, _UNSPACED_ENDS = frozenset([*".!?…؟।։።", "..."]), frozenset("。！？")
_CLOSERS = frozenset([*CLOSER_OF.values(), STRAY])
_OPENING = regex.compile(r"[\p{Lu}\p{Lt}\p{Lo}¿¡]")
_PICTURE = regex.compile(r"[\p{Extended_Pictographic}\p{Regional_Indicator}]")
_NO_VOWEL = regex.compile(r"(?i)[b-df-hj-np-tv-xz]+")
_DOTTED = regex.compile(r"(?:\p{L}{1,2}\.)+\p{L}{1,2}")
_LONGEST_TITLE = 4

# This says whether a word is an abbreviation, or None if the corpus does not have the word.
IsAbbreviation = Callable[[str], bool | None]


def sentence_starts(
    tokens: Sequence[Token], is_abbreviation: IsAbbreviation, opens: Callable[[str], bool]
) -> Iterator[int]:
    """Yield the positions where a line is cut. Frames, and emoji between sentences, stand alone.

    A word that surely `opens` a sentence settles the doubt about a full stop before it.
    """
    yield _after_pictures(tokens, 0)
    at = 0
    while at < len(tokens):
        token, at = tokens[at], at + 1
        if token.kind == WORD:
            continue
        is_after_word = at > 1 and tokens[at - 2].kind == WORD and tokens[at - 2].text.islower()
        if token.text == "  " and is_after_word:
            continue  # This is a slip of the hand within a sentence.
        if token.kind in (FRAME, ACCELERATOR):
            yield from (at - 1, at, _after_pictures(tokens, at))
        elif token.kind == CLOSE and at < len(tokens) and _is_next_element(tokens, at):
            yield at
        elif at > 1 and (token.text in _ENDS or token.text in _UNSPACED_ENDS):
            before = tokens[at - 2]
            is_doubtful = token.text == "." and _may_go_on(before, is_abbreviation)
            while at < len(tokens) and (tokens[at].kind in _CLOSERS or tokens[at].text in "!?！？"):
                at += 1
            start = _after_pictures(tokens, at)
            if at == len(tokens):
                continue
            if is_doubtful and (is_abbreviation(before.text) or not opens(tokens[at].text)):
                continue
            is_spaced = not (tokens[at - 1].right or tokens[at].left) or tokens[at].kind == OPEN
            if token.text in _UNSPACED_ENDS or (is_spaced and _opens_sentence(tokens, start)):
                yield from (at, start)
            at = start


def is_title(word: str) -> bool:
    """Return whether a word has the shape of "Mr", which many corpora also have without a stop."""
    return len(word) <= _LONGEST_TITLE and word.istitle() and bool(_NO_VOWEL.fullmatch(word))


def _after_pictures(tokens: Sequence[Token], at: int) -> int:
    while at < len(tokens) and tokens[at].kind == PUNCTUATION and _PICTURE.match(tokens[at].text):
        at += 1
    return at


def _opens_sentence(tokens: Sequence[Token], at: int) -> bool:
    """Return whether a capital follows, after any opening marks, or the line ends."""
    following = (token for token in tokens[at : at + 8] if token.kind not in CLOSER_OF)
    return bool(_OPENING.match(next(following, Token(WORD, "A")).text.lstrip()))


def _is_next_element(tokens: Sequence[Token], at: int) -> bool:
    """Return whether a tag opens right where one closed, as in `</li><li>`, before a capital."""
    touches = tokens[at - 1].right or tokens[at].left
    return tokens[at].kind == OPEN and touches and _opens_sentence(tokens, at)


def _may_go_on(word: Token, is_abbreviation: IsAbbreviation) -> bool:
    """Return whether a full stop after this token may leave the sentence unfinished.

    For a word that the corpus lacks, its shape decides. A missed cut costs only a capital, so
    doubt counts against cutting.
    """
    text = word.text
    if word.kind == NUMBER:
        return len(text) <= 2  # This may be an ordinal.
    if word.kind != WORD:
        return bool(_DOTTED.fullmatch(text))
    if len(text) == 1:
        return True
    if (is_known_as_one := is_abbreviation(text)) is not None:
        return is_known_as_one
    return (len(text) <= _LONGEST_TITLE and text.istitle()) or bool(_NO_VOWEL.fullmatch(text))

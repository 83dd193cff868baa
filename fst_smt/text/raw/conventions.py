"""How a corpus writes: its spacing, quotes, digits and abbreviations. A model stores these."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeVar

import regex

from fst_smt.text.patterns import lazy_pattern
from fst_smt.text.raw.accelerators import SUFFIX, take_off
from fst_smt.text.raw.shapes import UNSPACED_LETTER, WIDE_MARKS
from fst_smt.text.raw.spans import find_spans
from fst_smt.text.raw.tokens import BRACKET, QUOTE, Token, pairs_among, token_of

Key = TypeVar("Key")
Value = TypeVar("Value")

_MOST_LINES = 100_000
_SURE, _FEWEST_NUMBERS = 0.9, 5
_LONGEST_ABBREVIATION, _SHORT = 10, 4

_GAP = "[ \u00a0\u202f\u2009]"
_MARK = rf"[\p{{P}}\p{{Sc}}--[%\-_&{WIDE_MARKS}]]"
_BEFORE = lazy_pattern(
    rf"(?<=\S)(?|({_GAP})({_MARK}|%(?=[\s%])|%$)|({_GAP}?)([{WIDE_MARKS}]))", regex.V1
)
_AFTER = lazy_pattern(rf"(?|({_MARK})({_GAP})|([{WIDE_MARKS}])({_GAP}?))(?=\S)", regex.V1)
_TO_WORD = lazy_pattern(rf"{UNSPACED_LETTER}( ?)[A-Za-z\d%]|[A-Za-z\d]( ?){UNSPACED_LETTER}")
_TO_PAIR = lazy_pattern(rf"{UNSPACED_LETTER}( ?)[(\[“‘](?![_&])|[)\]”’]( ?){UNSPACED_LETTER}")
_UNSPACED, _MARKED = regex.compile(UNSPACED_LETTER), regex.compile(r"[_&]\p{L}")
_HAS_PAIR = lazy_pattern(r"""[(（"“„«‘「`]|(?<!\w)'""")
GROUPED = lazy_pattern(r"[\-−+]?[1-9]\d{0,2}([,.'’\s])\d{3}(?:\1\d{3})*")
_NUMBER = lazy_pattern(r"(?<![\w.,])\d+(?:(?:[,.'’]|\s(?=\d{3}\b))\d+)*")
_NUMBERED = lazy_pattern(r"%\d+\$|\{\d+[:!}]")
_DECIMAL = lazy_pattern(r"\d+([,.])(?:\d{1,2}|\d{4,})")


@dataclass(frozen=True)
class Conventions:
    """All are the target side's, but for `abbreviations` and the keys of `pairs` and `grouping`."""

    # The white space beside a punctuation mark, where it is not the usual one.
    space_before: Mapping[str, str] = field(default_factory=dict)
    space_after: Mapping[str, str] = field(default_factory=dict)
    # The white space between a script without spaces and a word or value, or a bracket or quote.
    unspaced_to_word: str = " "
    unspaced_to_pair: str = " "
    # This maps the two ends of a bracket or quote, with a space between, to the target's symbols.
    # The key "quote" stands for the quotes that the corpus does not have.
    pairs: Mapping[str, Sequence[str]] = field(default_factory=dict)
    grouping: Mapping[str, str] = field(default_factory=dict)  # separators of thousands
    accelerator_suffix: bool = False
    numbered_fields: str = "%{"  # Fields that begin with these signs may get numbers.
    dotted_capital_i: bool = False
    abbreviations: Sequence[str] = ()

    @classmethod
    def learnt(cls, sources: Sequence[str] | None, targets: Sequence[str]) -> "Conventions":
        """Learn from a corpus. With no `sources`, only how the target is spelt is learnt."""
        sources, targets = sample(sources or []), sample(targets)
        text = "\n".join(targets)
        is_unspaced = 2 * len(_UNSPACED.findall(text[:10_000])) > len(text[:10_000].split())
        usual = "" if is_unspaced else " "
        pairs = [*zip(sources, targets, strict=False)]
        return cls(
            space_before=_unusual_gaps((mark, gap) for gap, mark in _BEFORE.findall(text)),
            space_after=_unusual_gaps(_AFTER.findall(text)),
            unspaced_to_word=_commonest([usual, *map("".join, _TO_WORD.findall(text))]),
            unspaced_to_pair=_commonest([usual, *map("".join, _TO_PAIR.findall(text))]),
            pairs=_pair_spellings(pairs),
            grouping=_grouping(pairs),
            accelerator_suffix=_has_suffixes(pairs),
            numbered_fields="".join(sorted({field[0] for field in _NUMBERED.findall(text)})),
            dotted_capital_i=20 * (text.count("ı") + text.count("İ")) > text.count("i"),
            abbreviations=_abbreviations(sources or targets),
        )


def sample(lines: Sequence[str]) -> list[str]:
    """Return evenly spaced lines, few enough to read in a second or two."""
    return [lines[at] for at in range(0, len(lines), len(lines) // _MOST_LINES + 1)]


def _commonest(values: Iterable[Value]) -> Value:
    """Return the commonest value, and of equals the one that came last."""
    return max(reversed(Counter(values).items()), key=lambda item: item[1])[0]


def _grouped(items: Iterable[tuple[Key, Value]]) -> dict[Key, list[Value]]:
    groups = defaultdict(list)
    for key, value in items:
        groups[key].append(value)
    return dict(groups)


def _unusual_gaps(seen: Iterable[tuple[str, str]]) -> dict[str, str]:
    gaps = {mark: _commonest(own) for mark, own in sorted(_grouped(seen).items())}
    return {mark: gap for mark, gap in gaps.items() if gap != ("" if mark in WIDE_MARKS else " ")}


def _pairs_in(line: str, kind: str) -> list[tuple[Token, Token]]:
    tokens = [*map(token_of, chain.from_iterable(find_spans(line)))]
    ends = (
        (tokens[start], tokens[end]) for start, end in sorted(pairs_among([t.kind for t in tokens]))
    )
    return [(opener, closer) for opener, closer in ends if opener.kind == kind]


def _pair_spellings(pairs: Sequence[tuple[str, str]]) -> dict[str, list[str]]:
    """Return what most often becomes of each kind of quotation marks, and of round brackets."""
    seen: list[tuple[str, tuple[str, ...]]] = []
    having = [pair for pair in pairs if _HAS_PAIR.search(pair[0]) and _HAS_PAIR.search(pair[1])]
    for kind in QUOTE, BRACKET:
        for source, target in having[:: len(having) // 2000 + 1]:
            ours, theirs = _pairs_in(source, kind), _pairs_in(target, kind)
            for (first, last), (opener, closer) in zip(ours, theirs, strict=False):
                is_round = first.text in "(（" and opener.text in "(（"
                if len(ours) == len(theirs) and (kind == QUOTE or is_round):
                    ends = opener._replace(left=False).symbol, closer._replace(right=False).symbol
                    seen.append((f"{first.text} {last.text}", ends))
                    if kind == QUOTE:
                        seen.append(("quote", ends if first.text != opener.text else ()))
    spellings = {key: [*_commonest(own)] for key, own in sorted(_grouped(seen).items())}
    return {key: ends for key, ends in spellings.items() if ends}


def _grouping(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    """Return the separators of thousands that the translations replace, beyond doubt."""
    seen, decimals = [], Counter[str]()
    for source, target in pairs:
        for number in _NUMBER.findall(source):
            if grouped := GROUPED.fullmatch(number):
                form = regex.escape(number, literal_spaces=True)
                form = form.replace(regex.escape(grouped[1], literal_spaces=True), r"([,.'’\s]?)")
                if twin := regex.search(rf"(?<!\d){form}(?!\d)", target):
                    seen.append((grouped[1], twin[1]))
            elif decimal := _DECIMAL.fullmatch(number):
                decimals[decimal[1]] += 1
    return {
        ours: _commonest(theirs)
        for ours, theirs in sorted(_grouped(seen).items())
        if (count := theirs.count(_commonest(theirs))) >= _FEWEST_NUMBERS
        and count >= _SURE * (len(theirs) + decimals[ours])
        and _commonest(theirs) != ours
    }


def _has_suffixes(pairs: Sequence[tuple[str, str]]) -> bool:
    """Return whether most accelerators are written as in `文件(_F)`."""
    marked = (
        target for source, target in pairs if _MARKED.search(source) and take_off(source, ())[1]
    )
    manners = Counter(bool(SUFFIX.search(target)) for target in marked if _MARKED.search(target))
    return manners[True] > manners[False]


def _abbreviations(lines: Sequence[str]) -> list[str]:
    """Return the words that nearly always have a full stop, and seldom end a line.

    This is the type-based stage of Kiss and Strunk (2006), "Unsupervised Multilingual Sentence
    Boundary Detection", with plain thresholds in place of its likelihood ratio.
    """
    counts = Counter("\n".join(lines).lower().split())
    last = Counter(line.lower().rpartition(" ")[2] for line in lines)
    return sorted(
        word
        for chunk, count in counts.items()
        if chunk[-1] == "."
        and (word := chunk[:-1]).isalpha()
        and len(word) <= (_LONGEST_ABBREVIATION if count > 1 else _SHORT)
        and count >= 3 * counts[word]
        and count >= 4 * last[chunk]
    )

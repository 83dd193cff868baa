"""Terms that a translation must use."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from fst_smt.errors import Error
from fst_smt.files import PathLike
from fst_smt.formats.languages import UNNAMED, Languages
from fst_smt.formats.senses import senses
from fst_smt.text.lines import name_of
from fst_smt.text.tokeniser import Tokeniser

Key = tuple[str, ...]
Capitals = list[list[int]]  # For each token, this says which of its letters are capitals.


class Term(NamedTuple):
    start: int
    end: int
    targets: list[list[str]]


class _Entry(NamedTuple):
    capitals: Capitals
    target: list[str]


class Glossary:
    """A source phrase that is listed more than once may take any of its targets.

    One with an empty target is not translated.
    """

    def __init__(self, pairs: Iterable[tuple[str, str | None]]) -> None:
        self.pairs = [(source, target or "") for source, target in pairs]
        self._indexes: dict[Tokeniser, tuple[dict[Key, list[_Entry]], dict[str, int]]] = {}
        self._prefixes: dict[Tokeniser, set[Key]] = {}

    @classmethod
    def of(
        cls, terms: "Glossary | Mapping[str, str] | PathLike", known: Languages = UNNAMED
    ) -> "Glossary":
        if isinstance(terms, Glossary):
            return terms
        if isinstance(terms, Mapping):
            return _listed(tuple(terms.items()))
        if (path := Path(terms)).is_file():
            return _stored(path.resolve(), path.stat().st_mtime_ns, known)
        return cls.read(terms, known=known)

    @classmethod
    def read(
        cls,
        path: PathLike,
        source: str | None = None,
        target: str | None = None,
        known: Languages = UNNAMED,
    ) -> "Glossary":
        """Read a table for a model with the languages `known`."""
        from fst_smt.formats.corpora import read_table

        rows = read_table(path, source, target, known=known, lone_sources=True)
        for row in rows:
            if not row.source.strip():
                raise Error(f"{name_of(path)}:{row.line}: the term has no source. Give one.")
        return _listed(tuple((row.source, row.target) for row in rows))

    def over(self, other: "Glossary") -> "Glossary":
        """Return these terms, and those of another glossary whose sources are not listed here."""
        listed = {source for source, _ in self.pairs}
        return Glossary([*(pair for pair in other.pairs if pair[0] not in listed), *self.pairs])

    def matches(self, symbols: Sequence[str], tokeniser: Tokeniser) -> Iterator[Term]:
        """Yield, from left to right, the longest term at each place. Terms do not overlap."""
        entries, longest = self._index(tokeniser)
        keys, end = _key(symbols, tokeniser), 0
        starts = [at for at, key in enumerate(keys) if key in longest]
        words = (symbol for symbol in symbols if not tokeniser.class_of(symbol))
        in_capitals = bool(starts) and all(word == word.upper() for word in words)
        for start in starts:
            for stop in range(min(start + longest[keys[start]], len(keys)), start, -1):
                if start >= end and (listed := entries.get(keys[start:stop])):
                    written = [*symbols[start:stop]]
                    if found := _fitting(listed, written, in_capitals, tokeniser):
                        yield Term(start, end := stop, [e.target or written for e in found])

    def may_go_on(self, symbols: Sequence[str], tokeniser: Tokeniser) -> bool:
        """Return whether some symbols begin a longer term."""
        if tokeniser not in self._prefixes:
            terms = self._index(tokeniser)[0]
            self._prefixes[tokeniser] = {key[:end] for key in terms for end in range(len(key))}
        return _key(symbols, tokeniser) in self._prefixes[tokeniser]

    def without_listed(
        self, shouted: Sequence[bool], symbols: Sequence[str], tokeniser: Tokeniser
    ) -> list[bool]:
        """Return `shouted` without the terms that are listed in capitals, as `US` may be.

        Their capitals are their spelling, so the translation's case is as listed too.
        """
        entries, flags = self._index(tokeniser)[0], [*shouted]
        for start, end, _ in () if all(shouted) else self.matches(symbols, tokeniser):
            term = symbols[start:end]
            listed = (entry.capitals for entry in entries[_key(term, tokeniser)])
            if _capitals(term, tokeniser) in listed:
                flags[start:end] = [False] * len(term)
        return flags

    def _index(self, tokeniser: Tokeniser) -> tuple[dict[Key, list[_Entry]], dict[str, int]]:
        """Return the entries of each term, and the length of the longest term that each token
        begins.
        """
        if tokeniser not in self._indexes:
            entries: dict[Key, list[_Entry]] = {}
            for source, target in self.pairs:
                symbols = tokeniser.prose(tokeniser.read(source))
                words = tokeniser.prose(tokeniser.tokenise(target)) if target.strip() else []
                entry = _Entry(_capitals(symbols, tokeniser), words)
                entries.setdefault(_key(symbols, tokeniser), []).append(entry)
            longest = {key[0]: len(key) for key in sorted(entries, key=len) if key}
            self._indexes[tokeniser] = entries, longest
        return self._indexes[tokeniser]


def _fitting(
    entries: Sequence[_Entry], symbols: Sequence[str], in_capitals: bool, tokeniser: Tokeniser
) -> list[_Entry]:
    """Return the entries that are written as the text is, or else those whose case allows it.

    A term that begins with a small word, as `van Gogh` does, may begin a sentence.
    """
    capitals = _capitals(symbols, tokeniser)
    if same := [entry for entry in entries if entry.capitals == capitals]:
        return same
    if in_capitals and tokeniser.join(symbols).isupper():
        return [*entries]
    uncapitalised = [[], *capitals[1:]] if capitals[0] == [0] else capitals
    return [e for e in entries if not any(e.capitals) or e.capitals == uncapitalised]


def _capitals(symbols: Sequence[str], tokeniser: Tokeniser) -> Capitals:
    texts = ("" if symbol.islower() else tokeniser.join([symbol]) for symbol in symbols)
    return [[at for at, c in enumerate(filter(str.isalpha, t)) if c.isupper()] for t in texts]


def _key(symbols: Sequence[str], tokeniser: Tokeniser) -> Key:
    return tuple(tokeniser.term_keys(symbols))


# A program may pass the same terms with every sentence.
@lru_cache(4)
def _listed(rows: tuple[tuple[str, str | None], ...]) -> Glossary:
    return Glossary(
        s for source, target in rows for s in senses(source, target or "", commas=False)
    )


@lru_cache(4)
def _stored(path: Path, changed: int, known: Languages) -> Glossary:
    return Glossary.read(path, known=known)

"""Word alignments, and their Pharaoh (Moses) format: `i-j` links, source first, counted from 0."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged, offsets_of, ranges
from fst_smt.errors import Error
from fst_smt.files import PathLike
from fst_smt.text.lines import check_same_length, iterate_lines, name_of
from fst_smt.work import Spool, blocks

_PAIRS_AT_ONCE = 20_000
_LINK = re.compile(r"[0-9]{1,9}-[0-9]{1,9}")
_LINE = re.compile(rf"\s*(?:{_LINK.pattern}(?:\s+|$))*+")


class Links(NamedTuple):
    """The alignment points of many sentence pairs.

    Those of pair n are at `offsets[n]:offsets[n + 1]`, sorted by source position.
    """

    source: Array
    target: Array
    offsets: Array

    @classmethod
    def collect(cls, pairs: Array, source: Array, target: Array, size: int) -> "Links":
        """Build the links of `size` pairs from each link's pair and positions, in any order.

        Repeated links are kept once.
        """
        height, width = (int(side.max(initial=0)) + 1 for side in (source, target))
        keys = (pairs.astype(np.int64) * height + source) * width + target
        order = np.argsort(keys, kind="stable")  # This is quick where they are nearly in order.
        kept = order[np.diff(keys[order], prepend=-1) != 0]
        source, target = (side[kept].astype(np.int32, copy=False) for side in (source, target))
        return cls(source, target, offsets_of(np.bincount(pairs[kept], minlength=size)))

    @classmethod
    def of_tokens(cls, texts: Sequence[Ragged], i: Array, j: Array) -> "Links":
        """Build the links between tokens that are given by their indices in the two whole texts."""
        source, target = texts
        pairs = source.row_numbers()[i]
        return cls.collect(pairs, i - source.offsets[pairs], j - target.offsets[pairs], source.size)

    @property
    def size(self) -> int:
        return len(self.offsets) - 1

    def pairs(self) -> Array:
        """Return the number of the sentence pair that each link belongs to."""
        return Ragged(self.source, self.offsets).row_numbers()

    def take(self, pairs: Array) -> "Links":
        """Return the links of the sentence pairs that an array of indices or a mask picks."""
        source, target = (Ragged(side, self.offsets).take(pairs) for side in self[:2])
        return Links(source.values, target.values, source.offsets)

    def span(self, pairs: slice) -> "Links":
        """Return the links of consecutive sentence pairs, without copying them."""
        source, target = (Ragged(side, self.offsets).span(pairs) for side in self[:2])
        return Links(source.values, target.values, source.offsets)

    def union(self, other: "Links") -> "Links":
        columns = zip((self.pairs(), *self[:2]), (other.pairs(), *other[:2]), strict=True)
        pairs, source, target = map(np.concatenate, columns)
        return Links.collect(pairs, source, target, self.size)

    def overridden(self, other: "Links") -> "Links":
        """Return these links and the others, whose words keep no link but those."""
        spools = Spool(np.dtype(np.int32)), Spool(np.dtype(np.int32))
        lengths = [np.zeros(0, np.int64)]
        for block in blocks(self.size, _PAIRS_AT_ONCE):
            ours, theirs = self.span(block), other.span(block)
            pairs, is_kept = ours.pairs(), np.ones(len(ours.source), bool)
            for positions, taken in zip(ours[:2], theirs[:2], strict=True):
                is_kept &= ~np.isin(pairs << 32 | positions, theirs.pairs() << 32 | taken)
            kept = Links.collect(
                pairs[is_kept], ours.source[is_kept], ours.target[is_kept], ours.size
            )
            both = kept.union(theirs)
            for spool, positions in zip(spools, both[:2], strict=True):
                spool.append(positions)
            lengths.append(np.diff(both.offsets))
        return Links(spools[0].close(), spools[1].close(), offsets_of(np.concatenate(lengths)))

    def lines(self) -> Iterator[str]:
        """Yield a line of `i-j` links for each sentence pair."""
        for begin, end in pairwise(self.offsets.tolist()):
            ends = self.source[begin:end].tolist(), self.target[begin:end].tolist()
            yield " ".join(map("{}-{}".format, *ends))


def read_links(path: PathLike, corpus: PathLike, source: Array, target: Array) -> Links:
    """Read a file of `i-j` links for a corpus whose sentence lengths are `source` and `target`.

    `corpus` is named in the error if the numbers of lines differ.
    """
    rows = []
    for number, line in enumerate(iterate_lines(path), 1):
        if not _LINE.fullmatch(line):
            bad = next(field for field in line.split() if not _LINK.fullmatch(field))
            raise Error(
                f"{name_of(path)}:{number}: {bad[:40]!r} is not a link. "
                "Write links such as 0-1: source position first, counted from 0."
            )
        rows.append([*map(int, line.replace("-", " ").split())])
    check_same_length(corpus, len(source), path, len(rows))
    numbers = Ragged.of(rows)
    pairs, (i, j) = numbers.row_numbers()[::2], numbers.values.reshape(-1, 2).T
    outside = np.flatnonzero((i >= source[pairs]) | (j >= target[pairs]))
    if len(outside):
        link, pair = outside[0], pairs[outside[0]]
        raise Error(
            f"{name_of(path)}:{pair + 1}: the link {i[link]}-{j[link]} lies outside a pair of "
            f"{source[pair]} and {target[pair]} words. Links are source-target, counted from 0."
        )
    return Links.collect(pairs, i, j, len(rows))


def chunks_to_tokens(links: Links, source_chunks: Ragged, target_chunks: Ragged) -> Links:
    """Convert links between chunks to links between the tokens that the chunks were cut into.

    A chunk is a word as other aligners count them, and the ragged arrays give its number of tokens.
    Chunks of equally many tokens are linked token by token, and others all to all.
    """
    pairs = links.pairs()
    i, i_size = tokens_of(source_chunks, pairs, links.source)
    j, j_size = tokens_of(target_chunks, pairs, links.target)
    link, di, dj = block_cells(i_size, j_size)
    kept = (i_size != j_size)[link] | (di == dj)
    link = link[kept]
    return Links.collect(pairs[link], i[link] + di[kept], j[link] + dj[kept], links.size)


def block_cells(heights: Array, widths: Array) -> tuple[Array, Array, Array]:
    """Return the block, the row and the column of every cell in blocks of these sizes."""
    areas = heights * widths
    block = np.repeat(np.arange(len(areas)), areas)
    return block, *np.divmod(ranges(np.zeros_like(areas), areas), widths[block])


def chunk_positions(chunks: Ragged, pairs: Array, positions: Array) -> Array:
    """Return the position of the chunk that holds each token, given its pair and its position."""
    first_token = offsets_of(chunks.values)[chunks.offsets[pairs]]
    return np.repeat(chunks.positions(), chunks.values)[first_token + positions]


def tokens_of(chunks: Ragged, pairs: Array, positions: Array) -> tuple[Array, Array]:
    """Return each chunk's first token position within its sentence, and its number of tokens."""
    before, first_chunk = offsets_of(chunks.values), chunks.offsets[pairs]
    chunk = first_chunk + positions
    return before[chunk] - before[first_chunk], chunks.values[chunk]

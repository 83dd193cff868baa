"""The pairs that a model remembers, as the arrays that `store/pairs.py` describes."""

import zlib
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice, takewhile

import numpy as np
import xxhash

from fst_smt.align.words import fold, group_by_form
from fst_smt.arrays import Array, Ragged, offsets_of
from fst_smt.errors import Error
from fst_smt.formats.sides import Original
from fst_smt.memory.index import UNLINKED, Index, postings_of
from fst_smt.store.pairs import PAIRS_A_BLOCK, TYPES
from fst_smt.text.vocabulary import Vocabulary
from fst_smt.translation.bitext import Bitext
from fst_smt.work import blocks
from fst_smt.work.store import Spool, stacked, taken

_CODEC = "utf-8", "surrogatepass"
_BEFORE_PLURAL = "\x1f"  # A plural form follows the context, in the same field.
_ROWS_AT_ONCE = 20_000


class Pairs:
    """Distinct pairs, numbered in the order in which the corpus last has each."""

    def __init__(self, arrays: Mapping[str, Array]) -> None:
        arrays = arrays or {name: np.zeros(int("offsets" in name), t) for name, t in TYPES.items()}
        self._arrays, self.counts = arrays, arrays["counts"]
        sources, postings, self._text, self.symbols = (
            Ragged(arrays[name], arrays[f"{name}_offsets"])
            for name in ("sources", "postings", "text", "symbols")
        )
        self.index = Index(sources, arrays["folded"], postings)
        self._block = lru_cache(1024)(self._read_block)

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, pair: int) -> Original:
        block, row = divmod(pair, PAIRS_A_BLOCK)
        source, target, place = self._block(block)[3 * row : 3 * row + 3]
        return Original(source, target, *place.split(_BEFORE_PLURAL, 1))

    def __iter__(self) -> Iterator[Original]:
        return map(self.__getitem__, range(len(self)))

    def links(self, pair: int) -> Array:
        """Return the first and the last source position that each target word is linked to."""
        return self._arrays["links"][slice(*self.symbols.offsets[pair : pair + 2])]

    def with_source(self, text: str) -> list[int]:
        """Return the pairs whose source is this text, but for white space at its ends."""
        found = self._with_key("by_text", _text_key(text))
        return [pair for pair in found if self[pair].source.strip() == text.strip()]

    def has(self, pair: Original) -> bool:
        return any(self[n] == _trimmed(pair) for n in self.with_source(pair.source))

    def with_labels(self, labels: Array) -> list[int]:
        """Return the pairs whose source has these labels, the latest last."""
        return self._with_key("by_labels", _key(labels.astype(np.int32)))

    def _with_key(self, name: str, key: int) -> list[int]:
        # An entry has the key in its upper half, and the pair in its lower.
        entries = self._arrays[name].data
        first = bisect_left(entries, key << 32)
        found = takewhile(lambda entry: entry >> 32 == key, entries[first:])
        return [entry & 0xFFFFFFFF for entry in found]

    def _read_block(self, block: int) -> list[str]:
        """Return the source, the target and the place of each of a block's pairs, in a row."""
        with suppress(zlib.error, ValueError):
            fields = zlib.decompress(self._text.row(block).data).decode(*_CODEC).split("\0")
            if len(fields) == 3 * min(PAIRS_A_BLOCK, len(self) - block * PAIRS_A_BLOCK):
                return fields
        raise Error("the model's pairs are damaged. Copy it again, or compile it anew.")


def remember(
    originals: Iterable[Original], rows: Array, bitext: Bitext, symbols: Ragged, words: Vocabulary
) -> dict[str, Array]:
    """Return the arrays for some pairs. `rows` has each one's row in `bitext`, or else -1.

    `symbols` are what the table writes for each target of the bitext, and `words` is the source's
    vocabulary. `originals` is read twice.
    """
    keys = np.fromiter((_long_key(pair) for pair in originals), np.uint64, len(rows))
    _, latest, counts = np.unique(keys[::-1], return_index=True, return_counts=True)
    order = np.argsort(-latest)
    is_kept = np.zeros(len(rows), bool)
    is_kept[len(rows) - 1 - latest] = True
    kept = (_trimmed(pair) for pair, keep in zip(originals, is_kept.tolist(), strict=True) if keep)
    text_keys: list[int] = []
    batches = iter(lambda: [*islice(kept, PAIRS_A_BLOCK)], [])
    text = stacked((_packed(batch, text_keys) for batch in batches), np.uint8)

    rows = rows[is_kept]
    bitext, symbols = bitext.take(rows[rows >= 0]), taken(symbols, rows[rows >= 0])
    sources, symbols = (_with_empty_rows(own, rows >= 0) for own in (bitext.source, symbols))
    label_keys = [_key(sources.row(pair)) for pair in range(len(rows))]
    folded, _ = group_by_form(words.symbols, fold, np.zeros(len(words)))
    ragged = {"text": text, "sources": sources, "symbols": symbols}
    ragged["postings"] = postings_of(sources, folded)
    return {
        **{name: own.values for name, own in ragged.items()},
        **{f"{name}_offsets": own.offsets for name, own in ragged.items()},
        "counts": counts[order].astype(np.int32),
        "folded": folded,
        "links": _link_ranges(bitext),
        "by_text": _sorted_entries(text_keys),
        "by_labels": _sorted_entries(label_keys),
    }


def _trimmed(pair: Original) -> Original:
    source, target, context, plural = (text.replace("\0", "") for text in pair)
    return Original(source, target.strip(), context.replace(_BEFORE_PLURAL, ""), plural)


def _key(data: Array | bytes) -> int:
    """Return a hash that leaves room for a pair's number in a signed 64-bit entry."""
    return xxhash.xxh32_intdigest(data if isinstance(data, bytes) else data.tobytes()) >> 2


def _text_key(text: str) -> int:
    return _key(text.strip().encode(*_CODEC))


def _long_key(pair: Original) -> int:
    return xxhash.xxh3_64_intdigest("\0".join(_trimmed(pair)).encode(*_CODEC))


def _sorted_entries(keys: Sequence[int]) -> Array:
    return np.sort(np.array(keys, np.int64) << 32 | np.arange(len(keys)))


def _packed(batch: Sequence[Original], keys: list[int]) -> Ragged:
    """Compress one block, and add the keys of its sources to `keys`."""
    keys += [_text_key(pair.source) for pair in batch]
    rows = ((*p[:2], _BEFORE_PLURAL.join(p[2:]) if p.plural else p.context) for p in batch)
    data = zlib.compress("\0".join(map("\0".join, rows)).encode(*_CODEC))
    return Ragged(np.frombuffer(data, np.uint8), np.array([0, len(data)]))


def _with_empty_rows(text: Ragged, has_row: Array) -> Ragged:
    lengths = np.zeros(len(has_row), np.int64)
    lengths[has_row] = text.lengths
    return Ragged(text.values.astype(np.int32, copy=False), offsets_of(lengths))


def _link_ranges(bitext: Bitext) -> Array:
    spool = Spool(np.dtype(np.uint8), 2)
    for rows in blocks(bitext.source.size, _ROWS_AT_ONCE):
        block = bitext.span(rows)
        ranges = np.full((len(block.target.values), 2), UNLINKED, np.uint8)
        tokens, positions = block.linked_tokens()[1], block.links.source.clip(max=UNLINKED - 1)
        # A pair's links are sorted by source position, and the last assignment stays.
        ranges[tokens[::-1], 0], ranges[tokens, 1] = positions[::-1], positions
        spool.append(ranges)
    return spool.close()

"""A model's directory: written whole, memory-mapped, and checked before anything is followed."""

import io
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from threading import Lock
from typing import cast

import numpy as np

from fst_smt.arrays import Array
from fst_smt.errors import Error, UsageError
from fst_smt.files import PathLike, new_directory, reading
from fst_smt.fst import binary
from fst_smt.fst.part import Part, ValuesFromWeights, Weights
from fst_smt.fst.quantised import Quantised
from fst_smt.progress import log
from fst_smt.store import notes
from fst_smt.store.checks import check_contents, check_part
from fst_smt.store.contents import Contents
from fst_smt.store.manifest import (
    FORMAT_VERSION,
    MANIFEST,
    check_replaceable,
    damaged,
    describe,
    described_fields,
    read_manifest,
    stored_tables,
    write_manifest,
)
from fst_smt.store.migrate import Manifest, migrated
from fst_smt.store.pairs import TYPES, check_pairs
from fst_smt.store.roles import CONTEXT, NETWORK
from fst_smt.store.tail import as_lines, read_tail, read_terms
from fst_smt.text.vocabulary import Vocabulary
from fst_smt.work.mapping import map_file
from fst_smt.work.space import current
from fst_smt.work.store import blocks
from fst_smt.workers import thread_map

Blocks = Iterable[bytes | memoryview]

_ALWAYS_CHECKED = 32 << 20  # So many bytes are checked in a few milliseconds.
_BYTES_AT_ONCE = 1 << 22
# numpy reads a header with `ast`, which in Python 3.11 can fail if two threads use it at once.
_READING_HEADER = Lock()


def save_contents(contents: Contents, path: PathLike, like: PathLike | None = None) -> None:
    """Write a model. A new directory gets the permissions of the model `like`, if that is given."""
    check_replaceable(Path(path))
    with new_directory(path, check_replaceable, like) as draft:
        files, jobs = _files_of(contents), current().resources.jobs
        written = thread_map(partial(_write, draft), files, jobs)
        manifest = {"format_version": FORMAT_VERSION, **describe(contents), "files": dict(written)}
        write_manifest(manifest, draft)
        stored = read_manifest(draft)
    if _is_large(stored):  # Only now do the files have their permissions, and so their last change.
        with reading(Path(path)):
            if read_manifest(Path(path)) == stored:
                notes.note_checked(notes.identity(Path(path), stored))


def load_contents(path: PathLike, recheck: bool = False) -> Contents:
    """Read a model, and check its files and each of its parts.

    A large model is checked only until its files are known to be sound, unless `recheck`.
    """
    with reading(Path(path)):
        return _load(Path(path), recheck)


def _load(directory: Path, recheck: bool) -> Contents:
    stored = read_manifest(directory)
    with blaming(directory / MANIFEST):
        identity = notes.identity(directory, stored) if _is_large(stored) else None
        is_known = not recheck and notes.is_checked(identity)
        if identity and not is_known and not recheck:
            log.info("checking %s; this happens once for each copy of a large model", directory)
        manifest = migrated(stored)
        reader = partial(_Reader, directory, manifest["files"], is_known)
        stages = tuple(reader(f"{n}.").contents(s) for n, s in enumerate(manifest["stages"], 1))
        contents = reader("").contents(manifest, stages)
    if identity and not is_known and identity == notes.identity(directory, stored):
        notes.note_checked(identity)
    return contents


def _is_large(manifest: Manifest) -> bool:
    return sum(file["bytes"] for file in manifest["files"].values()) > _ALWAYS_CHECKED


def _files_of(contents: Contents) -> Iterator[tuple[str, Blocks]]:
    for prefix, model in [
        ("", contents),
        *((f"{n}.", s) for n, s in enumerate(contents.stages, 1)),
    ]:
        for name, values in model.pairs.items():
            yield f"{prefix}pairs.{name}.npy", _as_npy(values)
        for name, rows in ("tail", model.tail), ("terms", model.terms):
            if rows:
                yield f"{prefix}{name}.jsonl", [as_lines(rows)]
        for name, vocabulary in model.vocabularies.items():
            yield f"{prefix}{name}.syms", [vocabulary.to_text().encode()]
        for name, part in model.parts.items():
            yield f"{prefix}{name}.fst", binary.serialise(part.machine)
            for table in stored_tables(part, model):
                stored: Array | Quantised = part.tables[table]
                if isinstance(stored, Quantised):
                    yield f"{prefix}{name}.levels.npy", _as_npy(stored.columns)
                    stored = stored.codes
                yield f"{prefix}{name}.{table}.npy", _as_npy(stored)


def _as_npy(values: Array) -> Blocks:
    header = io.BytesIO()
    descr = np.lib.format.dtype_to_descr(values.dtype)
    np.lib.format.write_array_header_1_0(
        header, {"descr": descr, "fortran_order": False, "shape": values.shape}
    )
    return [header.getvalue(), values.ravel().view(np.uint8).data]


def _write(directory: Path, file: tuple[str, Blocks]) -> tuple[str, dict[str, int]]:
    checksum = 0
    with (directory / file[0]).open("wb") as stream:
        for data in file[1]:
            for block in blocks(len(data), _BYTES_AT_ONCE):
                stream.write(data[block])
                checksum = zlib.crc32(data[block], checksum)
        return file[0], {"bytes": stream.tell(), "crc32": checksum}


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Report any failure to read or check as damage to this file."""
    try:
        yield
    except FileNotFoundError:
        raise damaged(path, "it is missing") from None
    except OSError as error:
        raise Error(f"{path}: cannot be read: {error.strerror}.") from None
    except (ValueError, UsageError, EOFError) as error:
        raise damaged(path, str(error).rstrip(".")) from None
    except (LookupError, TypeError, AttributeError, OverflowError) as error:
        raise damaged(path, f"an entry is missing or malformed ({error})") from None


class _Reader:
    """Reads the files whose names begin with `prefix`: a model's, or one stage's."""

    def __init__(self, directory: Path, files: Manifest, is_known: bool, prefix: str) -> None:
        self.directory, self.files, self.is_known, self.prefix = directory, files, is_known, prefix

    def contents(self, entry: Manifest, stages: tuple[Contents, ...] = ()) -> Contents:
        vocabularies = {name: self.vocabulary(name) for name in entry["vocabularies"]}
        described = described_fields(entry)
        parts = {
            name: self.part(name, part, vocabularies, described["weights"])
            for name, part in entry["parts"].items()
        }
        pairs = {name: self._array(f"pairs.{name}.npy") for name in TYPES if entry["pairs"]}
        contents = Contents(
            vocabularies=vocabularies, parts=parts, pairs=pairs, stages=stages, **described
        )
        tail, terms = read_tail(self._bytes("tail.jsonl")), read_terms(self._bytes("terms.jsonl"))
        contents = replace(contents, tail=tail, terms=terms)
        check_contents(contents)
        if contents.pairs and not self.is_known:
            table = contents.parts["table"]
            check_pairs(
                contents.pairs, *(len(vocabularies[s]) for s in (table.reads, table.writes))
            )
        return contents

    def vocabulary(self, name: str) -> Vocabulary:
        with self._verified(f"{name}.syms") as path:
            if self.is_known:
                return _UnreadVocabulary(map_file(path))
            return Vocabulary.from_text(path.read_bytes().decode())

    def part(
        self, name: str, entry: Manifest, vocabularies: dict[str, Vocabulary], weights: Weights
    ) -> Part:
        tables: Mapping[str, Array]
        role, reads, writes = entry["role"], entry["reads"], entry["writes"]
        read = self._array if role in (CONTEXT, NETWORK) else self._side_table
        tables = {table: read(f"{name}.{table}.npy") for table in entry["side_tables"]}
        features = tuple(entry["features"])
        sizes = len(vocabularies[reads]), len(vocabularies[writes])
        with self._verified(f"{name}.fst") as path:
            machine = binary.parse(map_file(path))
            if role == "lm" and len(features) == 1 and not tables and weights[features[0]]:
                tables = ValuesFromWeights(machine, weights[features[0]])
            part = Part(role, reads, writes, machine, features, tables)
            if not self.is_known:
                binary.check_indices(part.machine, *sizes)
                check_part(part)
        return part

    def _bytes(self, name: str) -> bytes:
        """Return a file that only some models have."""
        if self.prefix + name not in self.files:
            return b""
        with self._verified(name) as path:
            return path.read_bytes()

    def _side_table(self, name: str) -> Array:
        values = self._array(name)
        if values.dtype == np.uint8 and name == "table.features.npy":
            quantised = Quantised(values, self._array("table.levels.npy"))
            with blaming(self.directory / f"{self.prefix}table.levels.npy"):
                quantised.check()
            return cast(Array, quantised)
        is_half = values.dtype == np.float16 and name == "table.features.npy"
        if not (values.dtype == np.float32 or is_half) or values.ndim != 2:
            raise damaged(
                self.directory / (self.prefix + name), "it is no matrix of 32-bit numbers"
            )
        return values

    def _array(self, name: str) -> Array:
        with self._verified(name) as path:
            with _READING_HEADER:
                values = np.load(path, mmap_mode="r", allow_pickle=False)
            if not values.flags.c_contiguous:
                raise ValueError("its rows are not in order")
            data = map_file(path)[values.offset :][: values.nbytes]
            return data.view(values.dtype).reshape(values.shape)

    @contextmanager
    def _verified(self, name: str) -> Iterator[Path]:
        name = self.prefix + name
        if Path(name).name != name:
            raise ValueError(f"it names {name}, outside the model")
        size, expected = self.files[name]["bytes"], self.files[name]["crc32"]
        path = self.directory / name
        with blaming(path):
            if (found := path.stat().st_size) != size:
                raise ValueError(f"it has {found:,} bytes, not {size:,}")
            if not self.is_known and _checksum(path) != expected:
                raise ValueError("its checksum does not match")
            yield path


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as stream:
        while block := stream.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum


class _UnreadVocabulary(Vocabulary):
    """A sound file that is parsed only on demand. A search needs only the size of most."""

    def __init__(self, text: Array) -> None:
        self._text, self._size = text, int(text[-16:].tobytes().rpartition(b"\t")[2]) + 1

    def __len__(self) -> int:
        return self._size

    @cached_property
    def symbols(self) -> list[str]:  # type: ignore[override]
        return self._text.tobytes().decode().replace("\t", "\n").split("\n")[:-1:2]

"""The bytes of a file or a pipe, decompressed. Nothing here seeks, or opens a path twice."""

import io
import os
import re
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from fst_smt.errors import Error
from fst_smt.files import PathLike

STANDARD_INPUT = "-"
BLOCK = 1 << 16

# A line of text may begin with "BZh9", so bz2 is known by its first block or its end mark too.
_MAGIC = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<xz>\xfd7zXZ\0)|(?P<bz2>BZh[1-9](1AY&SY|\x17rE8P\x90))"
)


@dataclass(frozen=True)
class InMemory(os.PathLike[str]):
    """A file that a program holds. Its name tells its format, and stands in messages."""

    name: str
    data: bytes = field(repr=False)

    def __fspath__(self) -> str:
        return self.name

    __str__ = __fspath__


def name_of(path: PathLike) -> str:
    """Return what messages call a file."""
    return "standard input" if path == STANDARD_INPUT else str(path)


def is_live(path: PathLike) -> bool:
    """Return whether a path is a pipe or device, whose writer may be waiting for our answer."""
    try:
        status = os.fstat(sys.stdin.fileno()) if path == STANDARD_INPUT else Path(path).stat()
    except OSError:  # Reading will report it.
        return False
    return not stat.S_ISREG(status.st_mode)


def read_blocks(path: PathLike) -> Iterator[bytes]:
    """Yield the decompressed bytes of a file as they arrive, in blocks that are never empty."""
    try:
        with io.BufferedReader(_opened(path), BLOCK) as file:
            if magic := _MAGIC.match(file.peek()):
                yield from _decompress(file, str(magic.lastgroup), name_of(path))
            else:
                yield from iter(lambda: file.read1(BLOCK), b"")
    except FileNotFoundError:
        raise Error(f"{path}: no such file. Check the path.") from None
    except IsADirectoryError:
        raise Error(f"{path} is a directory. Give a text file.") from None
    except OSError as error:
        raise Error(f"{name_of(path)}: cannot be read: {error.strerror}.") from None


def _opened(path: PathLike) -> Any:
    if path == STANDARD_INPUT:  # A thread that waits on sys.stdin's own reader blocks the exit.
        return io.FileIO(sys.stdin.fileno(), closefd=False)
    return io.BytesIO(path.data) if isinstance(path, InMemory) else io.FileIO(Path(path))


def gather(blocks: Iterator[bytes], enough: Callable[[bytes], bool], start: bytes = b"") -> bytes:
    """Return `start` plus as few blocks as satisfy `enough`, or plus all if that never happens."""
    while not enough(start) and (block := next(blocks, b"")):
        start += block
    return start


def _decompress(file: BinaryIO, method: str, name: str) -> Iterator[bytes]:
    import bz2
    import gzip
    import lzma

    openers: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bz2": bz2.open, "xz": lzma.open}
    try:
        with openers[method](file) as stream:
            yield from iter(lambda: stream.read1(BLOCK), b"")
    except (EOFError, OSError, MemoryError, zlib.error, lzma.LZMAError) as error:
        if isinstance(error, OSError) and error.errno:  # The disk is at fault, not the data.
            raise
        raise Error(f"{name}: the {method} data is cut or damaged. Copy it again.") from None

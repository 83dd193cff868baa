"""Files as arrays.

Python's own `mmap` holds a descriptor for each file, and a sort has more runs than a process may
have descriptors.
"""

import ctypes
import mmap
import os
import sys
import threading
import weakref
from contextlib import suppress
from ctypes import c_int, c_int64, c_size_t, c_void_p
from pathlib import Path

import numpy as np

from fst_smt.arrays import Array

libc = ctypes.CDLL(None, use_errno=True)
libc.mmap.argtypes, libc.mmap.restype = [c_void_p, c_size_t, c_int, c_int, c_int, c_int64], c_void_p
libc.munmap.argtypes = [c_void_p, c_size_t]
libc.madvise.argtypes = libc.msync.argtypes = [c_void_p, c_size_t, c_int]

_FAILED = c_void_p(-1).value
# Without MAP_NORESERVE, Linux refuses a private mapping that is larger than its memory.
_PRIVATE = mmap.MAP_PRIVATE | (0x4000 if sys.platform == "linux" else 0)
_MS_SYNC = 4 if sys.platform == "linux" else 16

_alive: "weakref.WeakSet[MappedFile]" = weakref.WeakSet()
_listing = threading.Lock()


class MappedFile:
    """The base of the arrays that show one file. A `scratch` file goes when they are gone.

    Only a scratch file may be written through its arrays. The others are not marked read-only
    just because kernels would be compiled a second time for that.
    """

    def __init__(self, path: Path, scratch: bool) -> None:
        self.path, self.scratch = path.absolute(), scratch
        self.is_changing = False  # pages that are written cost more to take back
        with path.open("r+b" if scratch else "rb") as file:
            self.size = os.fstat(file.fileno()).st_size
            access, sharing = mmap.PROT_READ | mmap.PROT_WRITE, (_PRIVATE, mmap.MAP_SHARED)[scratch]
            self.address = libc.mmap(None, self.size, access, sharing, file.fileno(), 0)
        if self.address == _FAILED:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), str(path))
        self.__array_interface__ = {
            "version": 3,
            "data": (self.address, False),
            "shape": (self.size,),
            "typestr": "|u1",
        }
        owned = self.path if scratch else None
        weakref.finalize(self, _unmap, self.address, self.size, owned, os.getpid()).atexit = False
        with _listing:
            _alive.add(self)

    def release(self) -> None:
        """Hand the pages back to the system's file cache. They return when they are next read."""
        libc.madvise(self.address, self.size, mmap.MADV_DONTNEED)

    def publish(self) -> None:
        """Let other machines see what was written through the arrays."""
        if self.is_changing:
            libc.msync(self.address, self.size, _MS_SYNC)


def map_file(path: Path, scratch: bool = False) -> Array:
    """A file's bytes."""
    if not path.stat().st_size:
        return np.zeros(0, np.uint8)
    return np.asarray(MappedFile(path, scratch))


def file_of(array: Array) -> MappedFile | None:
    base: object = array
    while isinstance(base, np.ndarray):
        base = base.base
    return base if isinstance(base, MappedFile) else None


def release_pages(changing: bool) -> None:
    with _listing:
        files = [file for file in _alive if file.is_changing == changing]
    for file in files:
        file.release()


def _unmap(address: int, size: int, owned: Path | None, owner: int) -> None:
    libc.munmap(address, size)
    if owned and os.getpid() == owner:  # a forked worker owns none of its parent's files
        with suppress(OSError):
            owned.unlink()


os.register_at_fork(
    before=_listing.acquire, after_in_parent=_listing.release, after_in_child=_listing.release
)

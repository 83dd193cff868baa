"""Holding a process to its memory budget, and taking what each stage costs."""

import mmap
import os
import resource
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from fst_smt.work.mapping import libc, release_pages

_NEAR = 2 << 30  # bytes
_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8
_STATM = Path("/proc/self/statm")
_CGROUP_LIMIT = Path("/sys/fs/cgroup/memory.max")


@dataclass
class Cost:
    """Of all runs of one stage, on this machine. `resumed` is how many came from the cache."""

    seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_bytes: int = 0
    resumed: int = 0


def machine_memory() -> int:
    """The machine's, or the container's."""
    physical = os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE
    try:
        return min(physical, int(_CGROUP_LIMIT.read_text()))
    except (OSError, ValueError):
        return physical


def resident() -> tuple[int, int]:
    """The bytes of this process that are in memory, and how many of them show files."""
    try:
        _, total, of_files, *_ = map(int, _STATM.read_bytes().split())
    except OSError:  # other systems tell only the peak
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak * (1 if sys.platform == "darwin" else 1024), 0
    return total * mmap.PAGESIZE, of_files * mmap.PAGESIZE


class Meter:
    """Pages of mapped files count as a process' memory until it lets go of them, so a thread does
    that whenever the budget is reached. It changes no array.
    """

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.costs: dict[str, Cost] = {}
        self.peak = 0
        self.running: Cost | None = None

    @contextmanager
    def watching(self) -> Iterator[None]:
        ended = threading.Event()
        watcher = threading.Thread(target=self._watch, args=(ended,), daemon=True)
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()

    @contextmanager
    def timing(self, title: str) -> Iterator[None]:
        """A stage inside another is part of that one's cost."""
        if self.running:
            yield
            return
        cost = self.running = self.costs.setdefault(title, Cost())
        began, used = time.monotonic(), _cpu_seconds()
        try:
            yield
        finally:
            self._look()
            self.running = None
            _trim_heap()
            cost.seconds += time.monotonic() - began
            cost.cpu_seconds += _cpu_seconds() - used

    def report(self) -> dict[str, dict[str, float]]:
        return {
            title: {
                "seconds": round(cost.seconds, 1),
                "cpu_seconds": round(cost.cpu_seconds, 1),
                "peak_mib": cost.peak_bytes >> 20,
                **({"resumed": cost.resumed} if cost.resumed else {}),
            }
            for title, cost in self.costs.items()
        }

    def _look(self) -> tuple[int, int]:
        total, of_files = resident()
        self.peak = max(self.peak, total)
        if cost := self.running:
            cost.peak_bytes = max(cost.peak_bytes, total)
        return total, of_files

    def _watch(self, ended: threading.Event) -> None:
        trimmed, total = 0.0, self.budget
        # Each look takes the GIL, so they are rare while the budget is far off.
        while not ended.wait(0.01 if self.budget - total < _NEAR else 0.05):
            total, of_files = self._look()
            if total < self.budget * 0.85:  # pages can be mapped at gigabytes a second
                continue
            if total - of_files > self.budget * 0.65 and time.monotonic() - trimmed > 1:
                _trim_heap()
                trimmed = time.monotonic()
            # If the rest alone is over the budget, work must still go on at a useful pace.
            if of_files > self.budget / 6:
                release_pages(changing=False)
                if resident()[0] > self.budget * 0.75:
                    release_pages(changing=True)


def reuse_freed_memory() -> None:
    """Has glibc keep large blocks for the next shard. Otherwise it returns each to the system,
    which must clear new pages again and again. This holds for the whole process, and for good.
    """
    if hasattr(libc, "gnu_get_libc_version"):
        for parameter, value in (_M_ARENA_MAX, 1), (_M_MMAP_MAX, 0), (_M_TRIM_THRESHOLD, 1 << 30):
            libc.mallopt(parameter, value)


def _trim_heap() -> None:
    if hasattr(libc, "malloc_trim"):
        libc.malloc_trim(0)


def _cpu_seconds() -> float:
    return sum(os.times()[:4])

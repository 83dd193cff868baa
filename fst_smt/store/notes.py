"""What this user's machine remembers of a model: that it was checked, and what it cost.

Neither can be in the model, whose bytes depend on its input alone and may come from a stranger.
Notes are a cache: without one, a model is checked again, and its costs are not shown.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fst_smt.store.migrate import Manifest
from fst_smt.work.packing import code_digest

VERSION = 1
_MOST_NOTES = 2000


def identity(directory: Path, manifest: Manifest) -> Any:
    """Return what identifies these files as they now are, and the code that checks them.

    Any write or copy sets a file's change time, which neither its owner nor an archive can choose.
    """
    try:
        files = [(directory / name).stat() for name in manifest["files"]]
    except (OSError, ValueError, TypeError, KeyError):
        return None
    marks = [(s.st_dev, s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in files]
    return [code_digest("store", "fst"), manifest, marks]


def is_checked(files: Any) -> bool:
    return files is not None and _read("checked", files) is True


def note_checked(files: Any) -> None:
    if files is not None:
        _write("checked", files, True)


def costs_of(manifest: Manifest) -> dict[str, Any]:
    costs = _read("costs", manifest)
    return costs if isinstance(costs, dict) else {}


def note_costs(manifest: Manifest, costs: Mapping[str, Any]) -> None:
    _write("costs", manifest, costs)


def _path(topic: str, subject: Any) -> Path:
    home = os.environ.get("XDG_CACHE_HOME", "")
    # A relative folder could be one that came with the model.
    cache = Path(home) if Path(home).is_absolute() else Path.home() / ".cache"
    name = hashlib.sha256(json.dumps(subject, sort_keys=True).encode()).hexdigest()
    return cache / "fst-smt" / f"notes-{VERSION}" / f"{name}.{topic}"


def _read(topic: str, subject: Any) -> Any:
    with suppress(OSError, ValueError, RuntimeError):
        return json.loads(_path(topic, subject).read_bytes())


def _write(topic: str, subject: Any, note: Any) -> None:
    with suppress(OSError, RuntimeError):
        path = _path(topic, subject)
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        path.write_text(json.dumps(note))
        if len(notes := list(path.parent.iterdir())) > _MOST_NOTES:
            for old in sorted(notes, key=lambda note: note.stat().st_mtime)[: _MOST_NOTES // 2]:
                old.unlink()

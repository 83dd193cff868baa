"""The grammars that ship with the toolkit."""

from pathlib import Path

SUFFIX = ".grammar"

_FOLDER = Path(__file__).parent.parent / "grammars"


def shipped_grammars() -> dict[str, Path]:
    """Return the file of each shipped grammar, by its name without the suffix."""
    return {path.stem: path for path in sorted(_FOLDER.resolve().glob(f"*{SUFFIX}"))}

"""Statistical translation with weighted finite-state transducers.

Only the names in `__all__` are offered to programs. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fst_smt.version import __version__ as __version__

if TYPE_CHECKING:
    from fst_smt.errors import Error
    from fst_smt.model.base import Model
    from fst_smt.model.cascade import Cascade
    from fst_smt.model.interactive.session import Session
    from fst_smt.model.loading import load
    from fst_smt.model.results import Segment, Translation
    from fst_smt.training.kinds import compile

__all__ = ["Cascade", "Error", "Model", "Segment", "Session", "Translation", "compile", "load"]

_HOMES = {
    "Cascade": "model.cascade",
    "Error": "errors",
    "Model": "model.base",
    "Segment": "model.results",
    "Session": "model.interactive.session",
    "Translation": "model.results",
    "compile": "training.kinds",
    "load": "model.loading",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `fstsmt --help` does not wait for numpy and numba.
    if name not in _HOMES:
        raise AttributeError(f"module 'fst_smt' has no attribute {name!r}")
    return getattr(import_module(f"fst_smt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

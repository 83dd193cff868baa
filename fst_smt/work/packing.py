"""Serialising a stage's arguments and results as JSON and arrays.

Unlike unpickling, unpacking runs no code that the data chooses.
"""

import functools
import importlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
import xxhash

from fst_smt.arrays import Array
from fst_smt.work.mapping import bytes_of

_PACKAGE = __name__.partition(".")[0]
_PLAIN = (type(None), bool, int, float, str)


def pack(value: Any, put: Callable[[Array], Any]) -> Any:
    """Return a value as a JSON tree. `put` stores an array and returns a reference to it.

    The value may hold arrays, Python's plain values and containers, module-level functions, and
    this package's objects, which are packed field by field.
    """
    kind = type(value)
    if kind in _PLAIN:
        return value
    if isinstance(value, np.ndarray):
        return {"array": [np.lib.format.dtype_to_descr(value.dtype), value.shape, put(value)]}
    if isinstance(value, np.generic):
        return value.item()
    if kind is list:
        return value if set(map(type, value)) <= {str} else [pack(item, put) for item in value]
    if kind is tuple:
        return {"tuple": pack(list(value), put)}
    if isinstance(value, Mapping):
        return {"dict": [pack(list(value), put), pack(list(value.values()), put)]}
    if kind is FunctionType and "<" not in value.__qualname__:
        return {"function": f"{value.__module__}:{value.__qualname__}"}
    if kind.__module__.partition(".")[0] != _PACKAGE:
        raise TypeError(f"a stage cannot take or give {value!r}")
    if isinstance(value, tuple):
        fields = list(value)
    else:
        derived = functools.cached_property
        names = [name for name in vars(value) if type(getattr(kind, name, None)) is not derived]
        fields = [{name: vars(value)[name] for name in names}]
    return {"object": [kind.__module__, kind.__name__, pack(fields, put)]}


def unpack(tree: Any, get: Callable[[Any], Array]) -> Any:
    """Rebuild a value from the tree that `pack` made. `get` returns a referenced array's bytes."""
    if isinstance(tree, list):
        return [item if type(item) in _PLAIN else unpack(item, get) for item in tree]
    if not isinstance(tree, dict):
        return tree
    match next(iter(tree.items())):
        case "array", [descr, shape, reference]:
            dtype = np.dtype(descr if isinstance(descr, str) else [*map(tuple, descr)])
            return get(reference).view(dtype).reshape(shape)
        case "tuple", items:
            return tuple(unpack(items, get))
        case "dict", [keys, values]:
            return dict(zip(unpack(keys, get), unpack(values, get), strict=True))
        case "object", [module, name, fields] if module.startswith(f"{_PACKAGE}."):
            if "__" in module:
                raise ValueError(module)
            kind, fields = getattr(importlib.import_module(module), name), unpack(fields, get)
            if kind.__module__ != module:
                raise ValueError(name)
            if issubclass(kind, tuple):
                return tuple.__new__(kind, fields)
            value = object.__new__(kind)
            vars(value).update(*fields)
            return value
    raise ValueError(tree)


def checksum(data: Array) -> str:
    return xxhash.xxh3_128_hexdigest(bytes_of(data))


def digest(value: Any) -> str:
    """Return a hash that is equal for equal values, whether their arrays are on disk or not."""
    return xxhash.xxh3_128_hexdigest(json.dumps(pack(value, checksum)).encode())


@functools.cache
def code_digest(*packages: str) -> str:
    """Return a hash of the source, or of some of its packages, and of numpy's version."""
    folders = (Path(__file__).parents[1] / name for name in packages or [""])
    files = sorted(file for folder in folders for file in folder.rglob("*.py"))
    return xxhash.xxh3_128_hexdigest(
        b"".join([np.__version__.encode(), *map(Path.read_bytes, files)])
    )

"""How kernels are compiled. Importing this module imports numba, which takes a while."""

import fcntl
import re
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, cached_property
from os.path import isfile
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from llvmlite.binding import parse_assembly
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.extending import intrinsic
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from fst_smt.progress import first_compilation, kernel_counter, log

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from (fst_smt[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

# This widens an integer inside a kernel, where `int` would keep its width.
int64 = cast(Callable[[Any], int], np.int64)


class _Compilations(event.Listener):  # type: ignore[misc]
    """Explains the wait of a first run, and says how far it is."""

    count = 0

    def on_start(self, happening: Any) -> None:
        if not isinstance(happening.data["dispatcher"], _Kernel):
            return
        if not self.count:
            log.info("compiling kernels for this machine; this happens once, and takes a while")
            first_compilation.get()()
        self.count += 1
        kernel_counter.get()(self.count)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Compilations())


@cache
def _imports(module: str) -> tuple[int, list[str]]:
    """Return a checksum of a module's source, and the modules of this package that it imports."""
    source, files = Path(module).read_bytes(), []
    for origin, names in _IMPORT.findall(source.decode()):
        place = f"{_ROOT}/{origin.replace('.', '/')}"
        # A name from a package is one of its modules, or is in its __init__.
        inside = ["__init__", *re.findall(r"\w+", names)]
        files += [f"{place}.py", *(f"{place}/{name}.py" for name in inside)]
    return zlib.crc32(source), [*filter(isfile, dict.fromkeys(files))]


@cache
def _checksum(module: str) -> int:
    """Return a checksum of a module, and of all of this package that it reaches by imports."""
    reached = [module]
    for file in reached:
        reached += [other for other in _imports(file)[1] if other not in reached]
    return zlib.crc32(repr([_imports(file)[0] for file in reached]).encode())


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load a kernel without first importing all that numba needs to compile one."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store machine code without its bitcode, which is slow to read and only for linking."""
        names = (function.name for function in result.library.get_defined_functions())
        stubs = "\n".join(f'define void @"{name}"() {{ ret void }}' for name in names)
        result.library._shared_module = parse_assembly(stubs)
        super().save_overload(signature, result)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it. Other kernels call its twin, which has no wrapper to compile.

    This and the class above use numba's internals, so setup.cfg bounds its version.
    """

    _cache: Any

    @cached_property
    def _twin(self) -> Any:
        return numba.jit(self.py_func, **self.targetoptions, no_cpython_wrapper=True)

    def get_call_template(self, arguments: Any, named: Any) -> Any:
        # Otherwise a kernel is compiled again for each integer width and constant that it is given.
        return self._twin.get_call_template(tuple(map(_widen, arguments)), named)

    def get_overload(self, signature: Any) -> Any:
        return self._twin.get_overload(signature)

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, ExitStack() as held:
            if not isinstance(self._cache, _Cache):
                with suppress(RuntimeError):  # Neither the package's folder nor home is writable.
                    self._cache = _Cache(self.py_func)
            # A process that needs what another is compiling waits for that, and then loads it.
            with suppress(OSError, TypeError):
                path = Path(self._cache.cache_path, f"{self.py_func.__qualname__}.lock")
                fcntl.lockf(held.enter_context(path.open("a")), fcntl.LOCK_EX)
            return super().compile(signature)


def _compile(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    # A kernel is compiled with the constants and kernels that it imports, but numba's cache looks
    # only at its own file. The cache is named after the function, so the name gets a checksum.
    function.__qualname__ += f"_{_checksum(function.__code__.co_filename):08x}"
    options |= {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, _Kernel(function, targetoptions=options))


def _widen(argument: Any) -> Any:
    plain = numba.types.unliteral(argument)
    return numba.types.int64 if isinstance(plain, numba.types.Integer) else plain


def kernel(function: Function) -> Function:
    """Compile a cached kernel that releases the GIL and may allocate arrays."""
    return _compile(function)


def non_allocating(function: Function) -> Function:
    """Compile a kernel that allocates nothing, and so needs no reference counting."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a kernel that does not allocate, and is always merged into its callers.

    A call passes each array as seven words, which in an inner loop costs more than the work.
    """
    return _compile(function, _nrt=False, forceinline=True)


def vectorised(function: Function) -> Function:
    """Compile a kernel that does not allocate, and may reorder its sums to use SIMD."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract"})


@intrinsic  # type: ignore[untyped-decorator]
def prefetch_row(typing: Any, array: Any, row: Any) -> Any:
    """Ask the processor to load `array[row]` into its cache, without waiting for it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        held = context.make_array(array)(context, builder, arguments[0])
        offset = builder.mul(arguments[1], builder.extract_value(held.strides, 0))
        address = builder.gep(builder.bitcast(held.data, ir.IntType(8).as_pointer()), [offset])
        word = ir.IntType(32)
        form = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        call = builder.module.declare_intrinsic("llvm.prefetch", [address.type], form)
        builder.call(call, [address, word(0), word(3), word(1)])  # Read into all data caches.

    return numba.types.void(array, numba.types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def select(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Choose between two integers without a branch, which the processor could not predict."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return numba.types.int64(numba.types.boolean, numba.types.int64, numba.types.int64), emit

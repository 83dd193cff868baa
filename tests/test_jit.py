"""How kernels are compiled. The cache is tried on a copy of jit.py in a package of its own."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import requires
from pathlib import Path

import numpy as np

import fst_smt
from fst_smt.api import warming
from fst_smt.decoder.search.cube_pruning import _search
from fst_smt.decoder.search.features import path_features
from fst_smt.decoder.search.translation_options import _collect
from fst_smt.fst.hashing import mix
from fst_smt.jit import kernel

KERNEL = """\
from fst_smt.derived import (
    DOUBLE,
)
from fst_smt.jit import kernel

@kernel
def answer():
    return DOUBLE
"""
RUN = "from fst_smt.user import answer; print(answer(), sum(answer.stats.cache_hits.values()))"


def test_a_kernel_is_compiled_anew_when_a_constant_changes_two_imports_away(tmp_path):
    (package := tmp_path / "fst_smt").mkdir()
    for name in "jit.py", "progress.py":
        shutil.copy(Path(fst_smt.__file__).with_name(name), package)
    (package / "__init__.py").touch()
    (package / "user.py").write_text(KERNEL)
    (package / "derived.py").write_text("from fst_smt import base\nDOUBLE = 2 * base.VALUE\n")

    def answer_and_cache_hits(value):
        (package / "base.py").write_text(f"VALUE = {value}\n")
        environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-B", "-c", RUN]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [*map(answer_and_cache_hits, [1, 1, 4])] == [["2", "0"], ["2", "1"], ["8", "0"]]


def test_a_kernel_that_others_call_gives_python_the_same_answer():
    assert mix(1, 2) == mixed_in_a_kernel(1, 2) != mix(1, 3)


@kernel
def mixed_in_a_kernel(key, value):
    return mix(key, np.int8(value))


def test_the_search_is_warmed_with_the_types_of_a_trained_model(models):
    fst_smt.load(models["phrase"]).nbest("una habitación doble", 2)
    known = [[*search.signatures] for search in (_collect, _search, path_features)]
    warming._search()
    warming._tune()
    assert [[*search.signatures] for search in (_collect, _search, path_features)] == known


AFTER_WARMING = """\
import sys
import fst_smt
from fst_smt import jit
from fst_smt.api.warming import warm

warm(1)
compile = jit._Kernel.compile
jit._Kernel.compile = lambda kernel, types: print(kernel.__name__) or compile(kernel, types)
model = fst_smt.compile("phrase", *sys.argv[1:3], dev=sys.argv[3:], jobs=1)
model.explain("Una habitación doble.")
model.machines("Una habitación doble.", reorder="jump:2")
model.complete("Una habitación doble.", "a")
model.update([("Una cebra.", "A zebra.")]).nbest("Una cebra doble.", 3)
fst_smt.compile("lm", sys.argv[2]).sample(1)
"""


def test_everyday_work_needs_no_kernel_that_warming_leaves_out(hotel):
    command = [sys.executable, "-c", AFTER_WARMING, *hotel.dev, *hotel.test]
    assert subprocess.check_output(command, text=True).split() == []


def test_numba_has_an_upper_bound_since_its_internals_are_used():
    (numba,) = (line for line in requires("fst-smt") if line.startswith("numba"))
    assert "<" in numba

"""Kills, full disks, closed pipes and damaged files."""

import json
import os
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from support import COMMAND, corruptions, files_of, write_lines

import fst_smt


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([*COMMAND, "-q", *map(str, arguments)], **pipes | options)


@pytest.fixture
def old(models, tmp_path, monkeypatch):
    """A model named `model` in the working directory, and its files."""
    monkeypatch.chdir(tmp_path)
    return files_of(shutil.copytree(models["giati"], "model"))


def test_a_kill_while_writing_loses_nothing_and_the_next_run_tidies_up(old, hotel, models, fstsmt):
    def is_writing():
        try:
            return any(Path().glob(".model*/new/*"))
        except FileNotFoundError:
            return False

    for _ in range(4):
        with start("compile", "lm", hotel.train[1], "-o", "model") as process:
            while process.poll() is None and not is_writing():
                time.sleep(0.0002)
            process.kill()
        assert files_of("model") in (old, files_of(models["lm"]))
    fstsmt("compile", "lm", hotel.train[1], "-o", "model")
    assert os.listdir() == ["model"]


def test_a_full_disk_leaves_the_old_model(old, hotel):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    process = start("compile", "lm", hotel.train[1], "-o", "model", preexec_fn=limit)
    message = process.communicate()[1].splitlines()[-1]
    assert process.returncode == 1 and message.startswith("fstsmt: model: cannot be written")
    assert files_of("model") == old and os.listdir() == ["model"]


def test_two_compiles_at_one_target_leave_one_whole_model(old, hotel):
    processes = [
        start("compile", "lm", hotel.train[1], "--order", n, "-o", "model") for n in (2, 3, 4)
    ]
    assert [process.communicate()[0] + str(process.returncode) for process in processes] == [
        "0"
    ] * 3
    assert fst_smt.load("model").kind == "lm" and os.listdir() == ["model"]


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_and_a_closed_pipe_end_decoding_quietly(old, hotel, jobs):
    text = write_lines("in", [source for source, _ in hotel.unseen] * 100)
    with start("decode", "model", text, "-j", jobs) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == ""
    with start(
        "decode", "model", "-j", jobs, stdin=subprocess.PIPE, start_new_session=True
    ) as process:
        print("doble", file=process.stdin, flush=True)
        process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait() == 130 and process.stderr.read().strip() == "fstsmt: interrupted."


def test_termination_leaves_no_half_written_output(old):
    with start("decode", "model", "-o", "out", stdin=subprocess.PIPE) as process:
        while not any(Path().glob(".out*/new")):
            assert process.poll() is None
            time.sleep(0.01)
        process.terminate()
        process.wait()
    assert os.listdir() == ["model"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_standard_output_gets_one_message(old):
    with Path("/dev/full").open("w") as full:
        process = start("info", "model", stdout=full)
    assert process.communicate()[1] == "fstsmt: standard output: No space left on device.\n"


def test_kernels_run_where_no_cache_can_be_written(monkeypatch):
    from numba.core import caching

    from fst_smt.jit import kernel

    def read_only(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", read_only)
    assert kernel(lambda number: number + 1)(1) == 2


@pytest.mark.parametrize("kind", ["phrase", "giati", "lm"])
def test_a_damaged_file_is_reported_by_name(tmp_path, models, kind):
    folder, random = shutil.copytree(models[kind], tmp_path / "model"), np.random.default_rng(0)
    for path in sorted(folder.iterdir()):
        whole = path.read_bytes()
        for data in [None, *corruptions(whole, random, 50)]:
            path.unlink(missing_ok=True)
            if data is not None:
                path.write_bytes(data)
            try:
                fst_smt.load(folder)
            except fst_smt.Error as error:
                assert path.name in str(error) or "format version" in str(error)
            else:
                assert json.loads(data) == json.loads(whole)
        path.write_bytes(whole)


@pytest.mark.parametrize("name", ["moses.ini", "phrase-table", "reordering-table0", "lm0.arpa"])
def test_mangled_moses_and_arpa_files_load_or_are_refused(fstsmt, name):
    files = write_lines("src", ["a b", "b c", "a"]), write_lines("tgt", ["x y", "z y", "x"])
    fstsmt("compile", "phrase", *files, "--tokens", "space", "--preset", "fast", "-o", "own")
    fstsmt("export", "own", "--format", "moses", "-o", "out")
    subprocess.run(["gzip", "-d", "out/phrase-table.gz", "out/reordering-table0.gz"], check=True)
    ini = Path("out/moses.ini")
    ini.write_text(ini.read_text().replace(".gz", "").replace(f"{ini.parent.resolve()}/", ""))
    path, refused = ini.with_name(name), 0
    for data in corruptions(path.read_bytes(), np.random.default_rng(1), 200):
        path.write_bytes(data)
        try:
            fst_smt.compile("moses", ini).save("back")
        except fst_smt.Error:
            refused += 1
        else:
            assert fst_smt.load("back").nbest("a b c d", 2)
    assert 10 < refused < 200


def test_a_line_of_a_hundred_thousand_words_takes_no_more_memory_than_a_short_one(
    models, hotel, tmp_path
):
    def peak(repeats):
        text = write_lines(
            tmp_path / "in", [" ".join([source for source, _ in hotel.unseen] * repeats)]
        )
        with start("decode", models["phrase"], text, "--beam", 50) as process:
            assert process.stdout.read().count("\n") == 1
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return usage.ru_maxrss

    assert peak(90) < 1.5 * peak(1)

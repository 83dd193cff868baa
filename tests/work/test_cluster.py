"""Against a real scheduler and workers."""

import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from local_cluster import local_cluster
from support import files_of, random_sentences, write_lines

import fst_smt
from fst_smt.align import grids
from fst_smt.align.em import Schedule
from fst_smt.align.methods import Method
from fst_smt.align.words import Side
from fst_smt.arrays import Ragged
from fst_smt.text.vocabulary import RESERVED
from fst_smt.work import Resources, cluster, shard_map, store, working


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    pytest.importorskip("distributed", reason="needs the extra `cluster`")
    with local_cluster(tmp_path_factory.mktemp("dask"), 2) as started:
        yield started


def test_a_model_is_the_same_although_a_worker_is_killed(dask, hotel, tmp_path):
    (running, client), cache = dask, tmp_path / "cache"
    dev = [write_lines(tmp_path / p.name, p.read_text().splitlines()[:20]) for p in hotel.dev]
    asked = {"dev": dev, "reorder": "jump:3"}
    fst_smt.compile("phrase", *hotel.train, jobs=1, **asked).save(tmp_path / "alone")
    with ThreadPoolExecutor(1) as pool:
        asked |= {"scheduler": running.address, "cache": cache}
        model = pool.submit(fst_smt.compile, "phrase", *hotel.train, **asked)

        def has_tokenised():
            return None if model.done() else any(cache.glob("*/stage.json"))

        assert running.kill_a_busy_worker(client, has_tokenised)
        model.result().save(tmp_path / "shared")
    assert files_of(tmp_path / "shared") == files_of(tmp_path / "alone")
    assert len(client.nthreads()) == 1


def test_workers_add_up_the_aligners_counts_in_ranges(dask, monkeypatch):
    monkeypatch.setattr(grids, "_CELLS_IN_A_BATCH", 200)
    monkeypatch.setattr(store, "_BLOCK", 30)
    random, counts = np.random.default_rng(0), []
    words = [*RESERVED, *"abcdefghijkl"]
    sides = [Side(Ragged.of(random_sentences(random, 40, 12, 5)), words) for _ in range(2)]
    method = Method(Schedule((("ibm1", 2),), components=2))
    for scheduler in None, dask[0].address:
        with working(Resources(scheduler=scheduler)):
            trained = method.train(sides)
            counts.append(trained.counts.tobytes())
    assert len(trained.batches.shards) > 2 and len(trained.batches.keys) > 4 * store._BLOCK
    assert counts[0] == counts[1]


def test_decode_and_align_give_the_same_lines(dask, fstsmt, hotel, models):
    fstsmt("compile", "aligner", *hotel.train, "-o", "aligner")
    terms = write_lines("terms.tsv", ["habitación\tchamber"])
    for command in [
        ("decode", models["phrase"], hotel.test[0], "--nbest", 2, "--terms", terms),
        ("align", *hotel.train, "--format", "jsonl"),
        ("align", *hotel.test, "--using", "aligner"),
    ]:
        assert fstsmt(*command, "--scheduler", dask[0].address).lines == fstsmt(*command).lines


def test_large_arrays_travel_as_files_that_go_with_them(dask, tmp_path):
    shards = [np.arange(100_000) + n for n in range(5)]
    with working(Resources(scheduler=dask[0].address, cache=tmp_path)) as space:
        results = list(shard_map(np.negative, shards))
        assert np.array_equal(results, np.negative(shards))
        assert len(os.listdir(space.scratch)) == 5
        del results
        assert os.listdir(space.scratch) == []


def test_a_worker_without_the_folder_or_with_other_code_is_reported(dask, tmp_path, monkeypatch):
    with working(Resources(scheduler=dask[0].address, cache=tmp_path)) as space:
        space.scratch.rmdir()
        with pytest.raises(fst_smt.Error, match="folder that all workers share"):
            list(shard_map(np.zeros, [100_000]))
        monkeypatch.setattr(cluster, "code_digest", lambda: "other")
        with pytest.raises(fst_smt.Error, match="another version"):
            list(shard_map(abs, [1]))


def test_a_scheduler_that_is_not_there(fstsmt, hotel, monkeypatch):
    pytest.importorskip("distributed", reason="needs the extra `cluster`")
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        arguments = "compile", "lm", hotel.train[1], "-o", "model", "--scheduler", address
        fstsmt(*arguments).refused(address, "dask scheduler")
        monkeypatch.setitem(sys.modules, "distributed", None)
        fstsmt(*arguments).refused("fst-smt[cluster]", status=2)
    assert not any(Path().iterdir())

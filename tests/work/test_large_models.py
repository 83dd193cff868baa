"""What only a large model meets, with the thresholds lowered."""

import hashlib
import json
import math
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import hypergeom
from support import bitext, count_phrases, files_of, random_sentences

import fst_smt
from fst_smt.api.loading import runner_of
from fst_smt.arrays import Ragged
from fst_smt.commands import reporting
from fst_smt.fst import binary, machine
from fst_smt.fst.part import Part
from fst_smt.lm.backoff import to_acceptor
from fst_smt.lm.counting import count_sentences
from fst_smt.lm.estimation import estimate, smooth
from fst_smt.lm.history_pruning import prune_histories
from fst_smt.lm.scoring import advance, finish, score
from fst_smt.lm.smoothers.base import Counts, Smoothing
from fst_smt.lm.streaming import modified_kneser_ney
from fst_smt.progress import kernel_counter, stage
from fst_smt.store import directory as storage
from fst_smt.store.checks import check_part
from fst_smt.store.manifest import read_manifest, write_manifest
from fst_smt.training import phrase_table
from fst_smt.training.tuning import filtering
from fst_smt.translation import layout
from fst_smt.translation.phrase import Counting, phrase_pairs
from fst_smt.translation.significance import significance
from fst_smt.translation.table import Entries, build_table, read_entries
from fst_smt.work import shards, sorting, store

RANDOM = np.random.default_rng(0)
TEXT = Ragged.of(
    [(RANDOM.zipf(1.6, n).clip(1, 30) + 1).tolist() for n in RANDOM.integers(0, 9, 600)]
)


def listed(entries):
    rows = np.hstack([*entries.tables.values()]).tolist()
    return sorted(zip(entries.source.rows(), entries.target.rows(), rows, strict=True))


@pytest.mark.parametrize("cutoffs", [(), (0, 0, 1), (1,)])
def test_the_streaming_smoother_equals_the_general_one(cutoffs, monkeypatch):
    orders = count_sentences(TEXT, 32, 4)
    wanted = to_acceptor(smooth(Counts(orders), Smoothing(cutoffs=cutoffs)))
    monkeypatch.setattr(store, "_BLOCK", 50)
    monkeypatch.setattr(shards, "_LEAST_SHARD", 100)
    monkeypatch.setattr(shards, "_SHARDS_A_ROOT", 0)
    found = to_acceptor(modified_kneser_ney(count_sentences(TEXT, 32, 4), cutoffs, np.float32))
    for array, name in (0, "final"), (0, "first"), (1, "input"), (1, "weight"), (1, "next"):
        assert found[array][name] == pytest.approx(wanted[array][name], abs=1e-6)


def test_phrases_counted_in_many_shards_equal_those_of_one(monkeypatch):
    random = np.random.default_rng(1)
    sources, targets = (random_sentences(random, 150, words, 6) for words in (40, 4))
    links = [
        [(random.integers(len(s)), random.integers(len(t))) for _ in range(4)]
        for s, t in zip(sources, targets, strict=True)
    ]
    text = bitext(sources, targets, links)
    whole = count_phrases(text, "phrase", "kneser-ney", 3)
    monkeypatch.setattr(shards, "_LEAST_SHARD", 100)
    monkeypatch.setattr(shards, "_SHARDS_A_ROOT", 0)
    parts = [*phrase_pairs(text, Counting("phrase", "kneser-ney", 3))]
    assert len(parts) > 10 and listed(Entries.stack(parts)) == listed(whole)


def test_a_table_is_whole_when_its_chains_outgrow_their_index(monkeypatch):
    monkeypatch.setattr(layout, "_MOST_SLOTS", 16)
    monkeypatch.setattr(layout, "_PAIRS_AT_ONCE", 7)
    sides = (Ragged.of(random_sentences(np.random.default_rng(n), 200, 4, 5)) for n in (0, 1))
    entries = Entries(*sides, ("n",), {"features": np.arange(200, dtype="f4")[:, None]})
    table = build_table(entries, "table", "source", "target")
    binary.check_indices(table.machine, 6, 6)
    check_part(table)
    assert listed(read_entries(table)) == listed(entries)


def test_significance_is_fishers_test():
    both, source, target = np.array(
        [[1, 1, 1], [1, 5, 9], [3, 4, 50], [40, 300, 200], [2, 500, 400]]
    ).T
    wanted = -hypergeom.logsf(both - 1, 1000, source, target)
    assert significance(both, source, target, 1000) == pytest.approx(wanted, abs=1e-6)
    assert wanted[0] == pytest.approx(math.log(1000))


def test_pruning_shrinks_a_translator_and_loses_no_word(hotel, models, monkeypatch):
    def pairs(model):
        entries = read_entries(model.contents.parts["table"])
        return {
            *zip(map(tuple, entries.source.rows()), map(tuple, entries.target.rows()), strict=True)
        }

    whole = fst_smt.load(models["phrase"])
    mild = fst_smt.compile("phrase", *hotel.train, tune=False, significance="a-e")
    monkeypatch.setattr(phrase_table, "LARGE_TEXT", 1000)
    small = fst_smt.compile("phrase", *hotel.train, tune=False, max_ngrams=600)
    assert len(pairs(small)) < len(pairs(mild)) < len(pairs(whole))
    words = [{s for s, _ in pairs(model) if len(s) == 1} for model in (small, whole)]
    assert words[0] == words[1]
    assert (
        len(small.contents.parts["lm"].machine.arcs)
        < len(whole.contents.parts["lm"].machine.arcs) / 2
    )
    assert sum(small.translate(s) == whole.translate(s) for s, _ in hotel.unseen[:30]) > 20


def test_an_abridged_model_is_a_distribution_that_keeps_the_common_histories():
    whole = Part.weighable("lm", "target", estimate(TEXT, 32, 4, "kneser-ney"), "lm")
    most = len(whole.machine.arcs) // 3
    small = prune_histories(whole.refilled({"lm": 2}), most)
    binary.check_indices(small.machine, 32, 32)
    check_part(small)
    states, arcs, _ = lm = small.unweighted()
    assert most / 2 < len(arcs) <= most and small.machine.arcs["weight"][0] == 2 * arcs["weight"][0]
    for state in range(len(states)):
        costs = [advance(states, arcs, state, word)[0] for word in range(1, 32)]
        assert np.exp(-np.array([*costs, finish(states, arcs, state)])).sum() == pytest.approx(
            1, 1e-5
        )
    common = Ragged.of([[2, 2, 2, 2, 3]])
    assert score(lm, common, True)[0] == pytest.approx(score(whole.machine, common, True)[0])


def test_a_filtered_table_translates_its_lines_as_the_whole_one(hotel, models, monkeypatch):
    monkeypatch.setattr(filtering, "_MOST_TABLE_ARCS", 0)
    whole, lines = fst_smt.load(models["phrase"]), [source for source, _ in hotel.unseen[:8]]
    small = fst_smt.Model(runner_of(filtering.filtered_model(whole.contents, lines)))
    assert (
        len(small.runner.table.search_model.table.arcs)
        < len(whole.runner.table.search_model.table.arcs) / 3
    )
    for line in [*lines, "llave zzz"]:
        for found, wanted in zip(small.nbest(line, 3), whole.nbest(line, 3), strict=True):
            assert (found.text, found.segments) == (wanted.text, wanted.segments)
            assert found.features == pytest.approx(wanted.features, abs=1e-5)  # Arcs are rounded.


def test_a_large_model_is_checked_once_for_each_copy(fstsmt, models, monkeypatch):
    checks, check = [], binary.check_indices
    monkeypatch.setattr(storage, "_ALWAYS_CHECKED", 0)
    monkeypatch.setattr(binary, "check_indices", lambda *args: checks.append(check(*args)))

    def is_checked(open_it, path):
        checks.clear()
        open_it(path)
        return bool(checks)

    model = fst_smt.load(models["phrase"])
    model.save("own")
    shutil.copytree("own", "copy")
    opened = [is_checked(fst_smt.load, path) for path in ("own", "copy", "copy")]
    assert opened == [False, True, False] and is_checked(lambda path: fstsmt("info", path), "own")
    assert fst_smt.load("own").nbest("Una llave.", 2) == model.nbest("Una llave.", 2)
    fst_smt.load("own").save("again")
    assert files_of("again") == files_of("own")

    # An index out of range, under a checksum that fits and the old time of modification.
    path, manifest = Path("own/lm.fst"), read_manifest(Path("own"))
    before, data = path.stat(), path.read_bytes()[:-4] + b"\xff\xff\xff\x7f"
    path.write_bytes(data)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(fst_smt.Error, match="checksum"):
        fst_smt.load("own")
    manifest["files"]["lm.fst"]["crc32"] = storage.zlib.crc32(data)
    write_manifest(manifest, Path("own"))
    for _ in range(2):
        with pytest.raises(fst_smt.Error, match="out of range"):
            fst_smt.load("own")


def test_32_bits_are_not_outgrown(fstsmt, hotel, monkeypatch):
    monkeypatch.setattr(machine, "_MOST_ARCS", 500)
    fstsmt("compile", "lm", hotel.train[1], "-o", "m").refused("32 bits", "--cutoffs")
    with pytest.raises(fst_smt.Error, match=r"32 bits.*--significance"):
        build_table(Entries(*[Ragged.of([[2, 3]] * 600)] * 2), "table", "source", "target")
    monkeypatch.setattr(sorting, "_MOST_TOKENS", 500)
    fstsmt("compile", "lm", hotel.train[1], "-o", "m").refused("tokens", "32 bits")
    assert os.listdir() == []


def test_further_texts_and_models_have_their_checksums_noted(fstsmt, hotel, models):
    further = "--mono", hotel.dev[1], "--lm", models["lm"]
    fstsmt("compile", "phrase", *hotel.test, "--no-tune", *further, "-o", "m")
    noted, stored = json.loads(fstsmt("info", "m", "--json").out)["corpus"], files_of(models["lm"])
    files = hotel.dev[1].read_bytes(), stored["lm.fst"] + stored["target.syms"]
    assert [noted[name]["sha256"] for name in ("lm2", "lm3")] == [
        hashlib.sha256(f).hexdigest() for f in files
    ]


def test_progress_gives_the_stage_its_rate_and_the_time_left(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(reporting.time, "monotonic", lambda: now[0])
    with reporting.report_progress(False), stage("aligning"), stage("linking", 1000) as advance:
        for now[0] in 20.0, 40.0:
            advance(100)
    assert capsys.readouterr().err.splitlines() == [
        "aligning, linking: 200 of 1,000, 5.0 a second, 0:02:40 left",
        "aligning: done in 40.0 s",
    ]


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_counts_the_kernels_that_a_first_run_compiles(is_terminal, monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(reporting.time, "monotonic", lambda: now[0])
    monkeypatch.setattr("sys.stderr.isatty", lambda: is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    with reporting.report_progress(False), stage("aligning"):
        for now[0], count in (0.0, 1), (40.0, 21):
            kernel_counter.get()(count)
    shown = capsys.readouterr().err
    assert "compiling kernels" in shown and "20 of 50, 2.0 s each, 0:01:00 left" in shown
    assert ("━" in shown) == is_terminal

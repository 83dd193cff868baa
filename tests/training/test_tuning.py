import json
from pathlib import Path

import numpy as np
import pytest
import sacrebleu
from support import files_of, write_lines, write_pairs

import fst_smt
from fst_smt.arrays import Ragged
from fst_smt.decoder import table_search
from fst_smt.decoder.search import decoder
from fst_smt.metrics.counts import BLEU, WER, count
from fst_smt.reordering.spec import Reordering
from fst_smt.training.tuning import devset, filtering, loop, mert, pro
from fst_smt.training.tuning.devset import DevSet
from fst_smt.training.tuning.loop import OPTIMISERS
from fst_smt.training.tuning.mert import line_search
from fst_smt.training.tuning.pool import Pool, pool_quality

TRUE_WEIGHTS = np.array([1.0, -0.5, 0.3, 0.0])


def random_pool(seed, sentences=40):
    """A candidate's errors grow with its cost under TRUE_WEIGHTS."""
    random, lists = np.random.default_rng(seed), []
    for _ in range(sentences):
        features = random.normal(size=(random.integers(1, 20), 4))
        errors = (2 * features @ TRUE_WEIGHTS + 8).clip(0).round()
        lists.append(
            (features, np.stack([np.full_like(errors, 20), errors], axis=1).astype(np.float32))
        )
    return Pool.of(lists)


@pytest.mark.parametrize("seed", range(5))
def test_line_search_is_exact(seed):
    pool = random_pool(seed, 8)
    point, direction = np.random.default_rng(seed).normal(size=(2, 4))
    step, best = line_search(pool, WER, point, direction)
    assert pool_quality(pool, WER, point + step * direction) == pytest.approx(best)
    grid = np.tan(np.linspace(-1.57, 1.57, 3000))
    assert max(pool_quality(pool, WER, point + x * direction) for x in grid) <= best + 1e-9


@pytest.mark.parametrize("name", OPTIMISERS)
def test_optimisers_find_planted_weights_and_leave_fixed_ones(name):
    pool, tuned = random_pool(0, 300), np.array([0.2, 0.3, -0.2, 0.01])
    free = np.array([True, True, True, False])
    for _ in range(6 if name == "pro" else 1):  # PRO goes only part of the way in a round.
        tuned = OPTIMISERS[name](pool, WER, tuned, free, np.random.default_rng(0), 2)
    assert pool_quality(pool, WER, tuned) > pool_quality(pool, WER, TRUE_WEIGHTS) - 0.003
    assert tuned[3] == pytest.approx(0.01)


def test_merging_drops_repeats_only():
    first, second = random_pool(0), random_pool(1)
    merged = first.merged(second).merged(first)
    assert (np.diff(merged.offsets) == np.diff(first.offsets) + np.diff(second.offsets)).all()


def test_a_share_of_the_sentences_merges_into_its_own_lists():
    first, second = random_pool(0), random_pool(1)
    among = np.arange(len(first.offsets) - 1) % 3 == 0
    rows = [*map(slice, second.offsets[:-1][among], second.offsets[1:][among])]
    merged = first.merged(Pool.of([(second.features[r], second.counts[r]) for r in rows], among))
    sizes = np.diff(first.offsets) + among * np.diff(second.offsets)
    assert (np.diff(merged.offsets) == sizes).all()
    for new, old, more in zip(merged[:2], first[:2], second[:2], strict=True):
        wanted = np.vstack([old[slice(*first.offsets[3:5])], more[rows[1]]])
        assert (new[slice(*merged.offsets[3:5])] == wanted).all()


def test_rounds_on_shares_visit_every_sentence_and_repair_weights(
    fstsmt, models, hotel, monkeypatch
):
    masks, decode = [], DevSet.decode

    def spy(self, contents, size, sampled=False, among=None):
        masks.extend([] if among is None else [among])
        return decode(self, contents, size, sampled, among)

    monkeypatch.setattr(DevSet, "decode", spy)
    monkeypatch.setattr(loop, "_LEAST_SHARE", 5)
    fstsmt("tune", models["phrase"], "--set", "words=-9", "-o", "bad")
    fstsmt("tune", "bad", "--dev", *hotel.dev, "-o", "good")
    assert np.mean(masks) == pytest.approx(1 / 4, abs=0.02) and np.any(masks, axis=0).all()
    record = tuning_of(fstsmt, "good")
    assert record["after"] > record["before"]


def test_decoding_only_sentences_with_near_matches_again_equals_decoding_all(models, hotel):
    model = fst_smt.load(models["phrase"]).contents.with_decoding(repairs=True)
    model = model.with_weights({**model.weights, "memory_words": -50.0, "words": 30.0})
    dev = DevSet(model, *zip(*hotel.unseen[:20], ("llave", "key"), strict=True), BLEU, 1)
    trial = loop._Trial.of(dev, model)
    barred = dev.best_counts(model.with_weights({**model.weights, "memory_stretches": 1e3}))
    assert not dev.with_near_matches().all() and (barred != trial.counts).any()
    assert (loop._without_repairs(trial, dev).counts == barred).all()


def test_a_model_with_long_jumps_never_keeps_the_narrow_beam(models):
    narrow = fst_smt.load(models["phrase"]).contents.with_decoding(beam=devset.NARROW_BEAM)
    limited = (narrow.with_decoding(reordering=Reordering("jump", n)) for n in (0, 9, 12))
    assert [*map(devset.is_narrow, limited)] == [True, True, False]


def test_samples_are_made_distinct_and_spelt_as_plain_python_would():
    rows = [*np.random.default_rng(0).integers(0, 4, (40, 2)).tolist(), [], [1], []]
    distinct = devset._distinct(Ragged.of(rows))
    assert [*map(tuple, distinct.rows())] == [*dict.fromkeys(map(tuple, rows))]
    letters = [[7, 8], [], [9], [5, 6, 7]]
    spelt = devset._spelt(Ragged.of(letters[:3]), Ragged.of(letters[3:]), Ragged.of(rows))
    assert [*spelt.rows()] == [[c for word in row for c in letters[word]] for row in rows]


def tuning_of(fstsmt, model):
    return json.loads(fstsmt("info", model, "--json").out)["tuning"]


@pytest.mark.parametrize(
    ("optimiser", "metric"), [("mira", "bleu"), ("mert", "wer"), ("mira", "chrf")]
)
def test_tune_repairs_bad_weights(fstsmt, models, hotel, optimiser, metric):
    fstsmt("tune", models["phrase"], "--set", "words=-9", "--set", "distortion=-2", "-o", "bad")
    fstsmt(
        "tune",
        "bad",
        "--dev",
        *hotel.dev,
        "--optimizer",
        optimiser,
        "--metric",
        metric,
        "-o",
        "good",
    )
    errors = {}
    for name in "bad", "good":
        fstsmt("decode", name, hotel.test[0], "-o", "out")
        errors[name] = json.loads(
            fstsmt("eval", "out", hotel.test[1], "--metric", "wer", "--json").out
        )["wer"]
    assert errors["bad"] > 10 and errors["good"] < 3
    assert (
        files_of("good")["table.features.npy"] == files_of(models["phrase"])["table.features.npy"]
    )
    assert files_of("good")["table.fst"] != files_of("bad")["table.fst"]


def test_weights_that_score_worse_are_never_kept(fstsmt, models, hotel, monkeypatch):
    monkeypatch.setitem(OPTIMISERS, "mira", lambda pool, metric, weights, *rest: -weights)
    monkeypatch.setattr(mert, "line_search", lambda *arguments: (0, 0))
    fstsmt("tune", models["phrase"], "--dev", *hotel.dev, "-o", "tuned")
    assert fst_smt.load("tuned").weights == fst_smt.load(models["phrase"]).weights


def test_without_dev_some_pairs_are_held_out_and_cores_change_nothing(fstsmt, hotel):
    for jobs in 1, 3:
        result = fstsmt("compile", "phrase", *hotel.train, "-j", jobs, "-o", f"j{jobs}")
        assert "holding out 120 of 1200 pairs" in result.err
    assert files_of("j1") == files_of("j3")
    tuning = tuning_of(fstsmt, "j1")
    assert tuning["pairs"] == 120 and tuning["after"] >= tuning["before"]


@pytest.mark.parametrize("kind", ["phrase", "giati"])
def test_the_limit_follows_the_language(fstsmt, kind):
    """The verb moves over four words in one target language, and stays in the other."""
    random = np.random.default_rng(0)
    rows = [[f"{slot}{random.integers(30)}" for slot in "abcdv"] for _ in range(700)]
    sources = [" ".join(row) for row in rows]
    for name, order in ("stays", [0, 1, 2, 3, 4]), ("moves", [4, 0, 1, 2, 3]):
        targets = [" ".join(row[at].upper() for at in order) for row in rows]
        files = write_lines("src", sources[20:]), write_lines("tgt", targets[20:])
        fstsmt("compile", kind, *files, "--tokens", "space", "--reorder", "auto", "-o", name)
        assert fstsmt("decode", name, write_lines("in", sources[:20])).lines == targets[:20]
    limits = [
        json.loads(Path(name, "model.json").read_text())["config"]["reordering"]
        for name in ("stays", "moves")
    ]
    assert limits == ["none", "jump:18"]  # 68 held-out pairs cannot rule out longer jumps
    dev = write_lines("dev.src", sources[:20] * 15), write_lines("dev.tgt", targets[:20] * 15)
    fstsmt("tune", "moves", "--dev", *dev, "--reorder", "auto")
    assert json.loads(Path("moves/model.json").read_text())["config"]["reordering"] == "jump:6"


def test_tune_refuses_what_it_cannot_do(fstsmt, models, hotel):
    fstsmt("tune", models["lm"], "--dev", *hotel.dev, "-o", "x").refused("kind lm cannot be tuned")
    fstsmt("tune", models["phrase"], "--set", "wrods=1", "-o", "x").refused("wrods", "words")
    fstsmt("tune", models["phrase"], "--set", "words=nan", "-o", "x").refused("a number", status=2)
    fstsmt("tune", models["phrase"]).refused("--dev", status=2)


def test_the_best_preset_averages_runs_and_keeps_its_wider_beam(fstsmt, hotel, monkeypatch):
    beams, search = [], decoder.beam_search
    monkeypatch.setattr(decoder, "beam_search", lambda *a: beams.append(a[-1]) or search(*a))
    dev = write_pairs("dev", hotel.unseen[:10])
    options = "--preset=best", "--network=no", "--reorder=swap"
    fstsmt("compile", "phrase", *hotel.dev, "--dev", *dev, *options, "-o", "m")
    assert len(beams) == 10 * (3 * 8 + 2)  # The last two: the mean, and no repairs.
    model = fst_smt.load("m")
    for options, wanted in ({}, 400), ({"beam": 7}, 7):
        model.translate("una habitación", **options)
        assert beams[-1] == wanted


def test_the_beam_follows_the_reordering_limit(fstsmt, models, monkeypatch):
    def beam_after(model, limit):
        assert fstsmt("tune", model, "--reorder", limit, "-o", "m").status == 0
        return fst_smt.load("m").contents.decoding.beam

    assert fst_smt.load(models["fast"]).contents.decoding.beam == 200
    assert beam_after(models["fast"], "jump:18") == 400
    limits = "jump:12", "jump:4", "jump:6", "none"
    assert [beam_after("m", limit) for limit in limits] == [400, 200, 200, 400]
    assert beam_after(models["giati"], "jump:4") == 400

    beams, search = [], table_search.decode_options

    def spy(*arguments):
        beams.append(arguments[4].beam)
        return search(*arguments)

    monkeypatch.setattr(table_search, "decode_options", spy)
    for options in {}, {"reorder": "jump:18"}, {"reorder": "jump:18", "beam": 7}:
        fst_smt.load(models["fast"]).translate("Una llave.", **options)
    assert beams == [200, 400, 7]


def test_tuning_on_few_pairs_never_returns_a_worse_model(fstsmt, hotel, models, monkeypatch):
    """Few pairs tune under the loosest limit, which is bad for a model that likes to jump."""
    monkeypatch.setitem(OPTIMISERS, "mira", lambda pool, metric, weights, *rest: weights.copy())
    monkeypatch.setattr(filtering, "_REORDERINGS", [Reordering("jump", 6), Reordering("jump", 9)])
    fstsmt("tune", models["fast"], "--set", "distortion=-20", "--reorder", "none", "-o", "given")
    # The references are the given model's own output, so that any other model is worse.
    write_lines("own.en", fstsmt("decode", "given", hotel.dev[0]).lines)
    fstsmt("tune", "given", "--dev", hotel.dev[0], "own.en", "--reorder", "auto", "-o", "tuned")
    assert fstsmt("decode", "tuned", hotel.dev[0]).out == Path("own.en").read_text()
    tuning = fst_smt.load("tuned").contents.provenance["tuning"]
    assert tuning["before"] == tuning["after"] > 99


def test_pro_ranks_by_bleu_plus_one():
    counts = count(BLEU, Ragged.of([[2, 3, 9, 5, 6], [2, 3, 4]]), np.arange(2, 8, dtype=np.int32))
    wanted = [
        sacrebleu.sentence_bleu(line, ["2 3 4 5 6 7"], smooth_method="add-k").score / 100
        for line in ("2 3 9 5 6", "2 3 4")
    ]
    assert pro.sentence_scores(counts, BLEU) == pytest.approx(wanted)

"""The n-gram models inside translators."""

import json
import math

import pytest
from support import write_lines, write_pairs

import fst_smt
from fst_smt.api.demo import hotel_pairs
from fst_smt.kinds.lm.scoring import perplexity
from fst_smt.lm.estimation import SMOOTHERS


@pytest.mark.parametrize("kind", ["phrase", "giati"])
@pytest.mark.parametrize("smoothing", [*SMOOTHERS, "best"])
def test_every_smoother_serves_translators(tmp_path, kind, smoothing):
    pairs = hotel_pairs(210 if smoothing == "best" else 60)
    options = {"smoothing": smoothing, "order": 2, "gibbs_sweeps": 2, "tune": False}
    model = fst_smt.compile(kind, *write_pairs(tmp_path / "train", pairs), **options)
    assert sum(model.translate(source) == target for source, target in pairs[:10]) >= 7


@pytest.mark.parametrize("given", ["mono", "stored", "arpa"])
def test_more_target_text_decides_between_translations(fstsmt, given):
    pairs = [("el banco", "the bank")] * 6 + [("el banco", "the bench")] * 5
    train = write_pairs("train", [*pairs, ("el perro", "the dog"), ("banco", "bank")])
    mono = write_lines("mono", ["a wooden seat", *["the bench"] * 20, "the dog", "bank"])
    fst_smt.compile("lm", mono, tokens="space").save("stored")
    fstsmt("export", "stored", "--format", "arpa", "-o", "out")
    more = (
        ("--mono", mono) if given == "mono" else ("--lm", {"arpa": "out/lm.arpa"}.get(given, given))
    )
    for name, flags in ("plain", ()), ("more", more):
        plainly = "--tokens=space", "--no-tune", "--no-pairs"
        fstsmt("compile", "phrase", *train, *plainly, *flags, "-o", name)
    plain, model = fst_smt.load("plain"), fst_smt.load("more")
    assert (plain.translate("el banco"), model.translate("el banco")) == ("the bank", "the bench")
    before, after = (m.contents.vocabularies["target"].symbols for m in (plain, model))
    assert after[: len(before)] == before and "wooden" in after
    # Each feature is its own model's cost, also for a copied word that only one of them knows.
    (best,) = model.nbest("el banco wooden", 1)
    for feature, alone in ("lm", plain), ("lm2", fst_smt.load("stored")):
        wanted = perplexity(alone.runner, [best.text])
        assert math.exp(best.features[feature] / 4) == pytest.approx(wanted.perplexity, 1e-4)


def test_a_further_model_is_tuned(fstsmt, hotel):
    flags = "--mono", hotel.train[1], "--reorder", "none"
    train, dev = write_pairs("train", hotel.unseen), write_pairs("dev", hotel_pairs(130)[100:])
    assert fstsmt("compile", "phrase", *train, "--dev", *dev, *flags, "-o", "model").status == 0
    weights = json.loads(fstsmt("info", "model", "--json").out)["weights"]
    assert weights["lm2"] != weights["lm"]


def test_a_model_that_does_not_fit_is_pointed_out(fstsmt, hotel, models):
    def compiling(*flags):
        return fstsmt("compile", "phrase", *hotel.dev, "--no-tune", *flags, "-o", "model")

    compiling("--tokens", "space", "--lm", models["lm"]).refused(models["lm"], "--tokens words")
    assert "knows only" in compiling("--mono", hotel.dev[0]).err


def test_a_stored_language_model_lends_its_numbers_to_the_class(tmp_path):
    fst_smt.compile("lm", ["room 12 is free", "room 12 is taken", "is it free"]).save(
        tmp_path / "lm"
    )
    pairs = [(f"Zimmer {n} ist frei", f"room {n} is free") for n in range(20, 40)]
    model = fst_smt.compile("phrase", pairs, lm=[tmp_path / "lm"], tune=False)
    costs = [model.nbest(f"Zimmer {word} ist frei", 1)[0].features["lm2"] for word in ("7", "Xy")]
    assert costs[0] < costs[1] - 1

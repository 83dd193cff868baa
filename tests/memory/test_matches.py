"""A phrase model as a translation memory. The catalogue is synthetic."""

import json
import re
import sqlite3
from contextlib import closing
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from support import files_of, least_cost, write_lines, write_pairs

import fst_smt
from fst_smt.decoder.confidence import fitted
from fst_smt.formats.po import quote
from fst_smt.training.tuning.devset import DevSet
from fst_smt.web.store import Store

LONG = "Choose the {} that you want to use from the list below, or else type in its name"
LONG_FRENCH = "Choisissez le {} à utiliser dans la liste ci-dessous, ou bien saisissez son nom"
NOUNS = {"file": "fichier", "folder": "dossier", "disk": "disque", "report": "rapport"}
ENTRIES = [
    *((f"Open the {noun}", f"Ouvrir le {theirs}", "") for noun, theirs in NOUNS.items()),
    *((noun, theirs, "") for noun, theirs in NOUNS.items()),
    ("Tray1", "Bac  n° 1 !", ""),
    ("Open", "Ouvert", "state"),
    ("Tray1 ", "Premier bac ", ""),
    ("Open", "Ouvrir", "button"),
    ("Open", "Ouvrir", "menu"),
    ("Save", "Sauver", "old"),
    ("Save", "Enregistrer", "new"),
    ("_Quit now", "S’en _aller", ""),
    ("Sent %s to %s in 5 s", "En 5\u00a0s, %2$s a reçu %1$s", ""),
    ("First line\nof two", "Première\nde deux lignes", ""),
    ("word " * 250 + "end", "Très long", ""),
    (LONG.format("file"), LONG_FRENCH.format("fichier"), ""),
]


def catalogue(path, entries):
    lines = ['msgid ""', 'msgstr "Content-Type: text/plain; charset=UTF-8\\n"']
    for source, target, context in entries:
        lines += ["", *([f"msgctxt {quote(context)}"] if context else [])]
        lines += [f"msgid {quote(source)}", f"msgstr {quote(target)}"]
    return write_lines(path, lines)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("memory")
    fst_smt.compile("phrase", catalogue(folder / "fr.po", ENTRIES), tune=False).save(folder / "m")
    return folder / "m"


@pytest.fixture(scope="module")
def model(stored):
    return fst_smt.load(stored)


def test_every_entry_comes_back_as_it_was_written(model):
    for source, target, context in ENTRIES:
        (best, *_) = model.nbest(source, 3, context=context)
        assert model.translate(source, context=context) == best.text == target
        assert (best.match.source, best.match.percent) == (source.strip(), 100)
        costs = (model.weights[name] * value for name, value in best.features.items())
        assert best.cost == pytest.approx(sum(costs), abs=1e-2)
        assert least_cost(model.lattice(source, context=context)) == pytest.approx(best.cost, 1e-4)


def test_without_a_context_the_commonest_wins_and_then_the_latest(model):
    assert [*map(model.translate, ["Open", "Save"])] == ["Ouvrir", "Enregistrer"]


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("Sent %d to %u in 0.25 s", "En 0.25\u00a0s, %2$u a reçu %1$d"),
        ("Quit now", "S’en aller"),
        ("  Op&en the disk\n", "  Ouvrir l&e disque\n"),
        ("First line of two", "Première de deux lignes"),
    ],
)
def test_a_match_may_differ_in_values_marks_and_layout(model, source, target):
    assert model.translate(source) == target


def test_terms_and_constraints_hold_against_an_exact_match(model):
    assert model.translate("Open the disk", terms={"disk": "rapport"}) == "Ouvrir le rapport"
    assert model.nbest("Open the disk", 1, terms={"disk": "disque"})[0].features["memory_exact"]
    assert model.translate("Open", force="Ouvert") == "Ouvert"


def test_a_near_match_is_repaired_with_stretches_longer_than_any_phrase(model):
    (best,) = model.nbest(LONG.format("disk"), 1)
    assert best.text == LONG_FRENCH.format("disque") and best.features["memory_words"] > 7
    assert best.match.source == LONG.format("file") and 90 < best.match.percent < 100
    costs = (model.weights[name] * value for name, value in best.features.items())
    assert best.cost == pytest.approx(sum(costs), abs=1e-3)
    small = {"reorder": "none", "beam": 0}
    exact = model.nbest(LONG.format("disk"), 1, search="exact", **small)[0]
    assert exact.cost == pytest.approx(model.nbest(LONG.format("disk"), 1, **small)[0].cost, 1e-4)


def test_tuning_does_not_find_a_sentences_own_pair(model):
    def stretches(source):
        lists = DevSet(model.contents, [source], ["x"], 0, 1).decode(model.contents, 5)
        return lists.features[:, model.contents.features.index("memory_stretches")].any()

    assert stretches(LONG.format("disk")) and not stretches(LONG.format("file"))


def test_a_catalogue_gets_contexts_notes_and_no_doubtful_entries(fstsmt, stored):
    sources = [("Open", "state"), ("First line\nof two", ""), ("Zap all the quux of it", "")]
    path = catalogue("new.po", [(source, "", context) for source, context in sources])
    filled = fstsmt("decode", stored, path, "--min-confidence", "0.3").out
    assert 'msgstr "Ouvert"' in filled and '"Première\\n"\n"de deux lignes"' in filled
    assert filled.endswith('quux of it"\nmsgstr ""\n') and "confidence" not in filled
    lines = write_lines("lines", ["Open", sources[2][0]])
    assert fstsmt("decode", stored, lines, "--min-confidence", "0.3").lines == ["Ouvrir", ""]
    record = json.loads(fstsmt("decode", stored, lines, "--format", "jsonl").lines[0])
    assert record["match"]["percent"] == 100
    assert "confidence" not in {*record, *record["segments"][0]}  # This model is not tuned.


def test_logistic_regression_finds_the_true_weights():
    random = np.random.default_rng(0)
    values = random.normal(size=5000)
    truths = random.random(5000) < 1 / (1 + np.exp(1 - 2 * values))
    examples = [({"bias": 1, "x": x}, truth) for x, truth in zip(values, truths, strict=True)]
    assert fitted(examples, {"bias": 0, "x": 0}) == pytest.approx({"bias": -1, "x": 2}, abs=0.15)
    assert fitted([], {"bias": 0.5}) == {"bias": 0.5}


def test_confidence_is_fitted_to_how_often_the_model_is_right(hotel, tmp_path):
    """A third of these references are not what any model writes."""
    dev = [(s, t if n % 3 else f"{t} Really.") for n, (s, t) in enumerate(hotel.unseen[:90])]
    model = fst_smt.compile("phrase", *hotel.train, dev=write_pairs(tmp_path / "dev", dev))
    results = [model.nbest(source, 1)[0] for source, _ in dev]
    right = np.mean([result.text == t for result, (_, t) in zip(results, dev, strict=True)])
    assert np.mean([result.confidence for result in results]) == pytest.approx(right, abs=0.05)


def test_compile_ends_with_what_eval_would_say_of_the_held_out_text(fstsmt, hotel):
    pairs = [(s if n % 5 else f"{s} Zyx", t) for n, (s, t) in enumerate(hotel.unseen[:60])]
    dev = write_pairs("dev", pairs)
    how = *hotel.train, "--preset", "fast", "-j", 1
    said = fstsmt("compile", *how, "--dev", *dev, "-o", "m").err
    figures = json.loads(fstsmt("info", "m", "--json").out)["tuning"]
    output = write_lines("out", fstsmt("decode", "m", dev[0]).lines)
    scores = json.loads(fstsmt("eval", output, dev[1], "--json").out)
    assert figures["exact"] == pytest.approx(100 - scores["ser"], abs=2)
    assert figures["memory_chrf"] < figures["chrf"] == pytest.approx(scores["chrf"], abs=1)
    words = sum(len(re.findall(r"[^\W\d]+", source)) for source, _ in pairs)
    assert figures["unknown"] == pytest.approx(100 * 12 / words, abs=0.3)
    assert "on 60 held-out pairs" in said and f"{figures['exact']}% came out exactly" in said
    said = fstsmt("tune", "m", "--dev", *write_pairs("few", pairs[:5])).err
    assert "gives no confidence" in said
    assert fst_smt.load("m").nbest(pairs[0][0], 1)[0].confidence is None


def test_words_that_only_held_out_pairs_have_count_as_unknown(tmp_path):
    names = ["".join(letters) for letters in product("bdfgklmnp", "aeiou", "rstvz", "aeiou")]
    pairs = [(f"open the {name}", f"ouvre le {name[::-1]}") for name in names[:600]]
    model = fst_smt.compile("phrase", *write_pairs(tmp_path / "a", pairs), preset="fast", jobs=1)
    assert model.contents.provenance["tuning"]["unknown"] == pytest.approx(33.3, abs=2)


def test_the_memory_is_searched_and_explains_phrases(fstsmt, stored, model):
    assert fstsmt("search", stored, "Open the disks", "-n", "1").lines == [
        "92%\tOpen the disk\tOuvrir le disque"
    ]
    assert fstsmt("search", stored, "ALLER").lines == ["\t_Quit now\tS’en _aller"]
    page = model.explain("disk Open the folder").page()
    assert "<mark>disk</mark>" in page and "how unusual the wording is" in page


def test_an_update_adds_pairs_and_their_words_and_keeps_the_weights(fstsmt, stored, model):
    new = [("Open the printer", "Ouvrir le traceur"), ("Open the disk", "Monter le disque")]
    with Store(Path("work.db")):
        pass
    with closing(sqlite3.connect("work.db")) as db, db:
        db.execute(
            "INSERT INTO pairs (source, target, tokens, links) VALUES ('Hi', 'Salut', '', '')"
        )
    assert fstsmt("update", stored, *write_pairs("new", new), "work.db", "-o", "m").status == 0
    updated = fst_smt.load("m")
    for source, target in [*new, ("Hi", "Salut"), ("printer", "traceur"), ENTRIES[-3][:2]]:
        assert updated.translate(source) == target
    assert updated.translate("Open", context="state") == "Ouvert"
    assert updated.weights == model.weights


def test_a_model_without_pairs_holds_no_text_and_is_not_updated(fstsmt):
    fstsmt("compile", catalogue("fr.po", ENTRIES), "--no-pairs", "--no-tune", "-o", "m")
    before = files_of("m")
    assert not any("pairs" in name for name in before)
    for command in ["update", "m", "fr.po"], ["search", "m", "disk"]:
        refused = fstsmt(*command)
        assert refused.status == 1 and "without --no-pairs" in refused.err
    assert files_of("m") == before and fst_smt.load("m").nbest("Open", 1)[0].match is None


def test_of_equally_close_pairs_that_of_the_wanted_plural_form_is_shown():
    polish = fst_smt.compile("phrase", Path(__file__).parents[1] / "frozen/sources/messages.po")
    shown = [polish.nbest("Close %d files", 1, plural=form)[0].match for form in ("few", "many")]
    assert [match.target for match in shown] == ["Zamknij %d okna", "Zamknij %d okien"]

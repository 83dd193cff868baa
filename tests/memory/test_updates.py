"""Corrections that are added to a stored model, and withdrawn. The text is synthetic."""

import json
import random
import shutil
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import pynini
import pytest
from support import files_of, write_lines

import fst_smt
from fst_smt.api import updating
from fst_smt.files import changing
from fst_smt.interactive.session import Sentence
from fst_smt.memory.pairs import Pairs
from fst_smt.web.store import Store
from fst_smt.web.workbench import Workbench

DOG, OTHER = "Ein großer Hund läuft im Garten.", "Ein Hund wartet am Fluss."
HOUND = "A big hound runs in the garden."


@pytest.fixture
def update(fstsmt, zoo_folder):
    """Updates a copy of the model, `m`, and returns it."""
    shutil.copytree(zoo_folder, "m")

    def run(*arguments):
        done = fstsmt("update", "m", *arguments, "-j", "1")
        assert done.status == 0, done.err
        return fst_smt.load("m")

    return run


def test_a_few_pairs_leave_the_machines_alone_and_count_at_once(update):
    before = files_of("m")
    model = update("--pair", DOG, HOUND)
    assert model.translate(DOG) == HOUND and "hound" in model.translate(OTHER)
    assert model.translate(f"Ein Hase wartet. {DOG}").endswith(HOUND)
    assert model.machines(OTHER).text() == model.translate(OTHER)
    after = files_of("m")
    assert {name for name in after if after[name] != before.get(name)} == {
        "model.json",
        "tail.jsonl",
    }
    update("--withdraw", "--pair", DOG, "")
    assert files_of("m").keys() == before.keys() and "dog" in fst_smt.load("m").translate(OTHER)


def test_corrections_survive_estimation_and_tuning(update, fstsmt):
    hare = "Der Hase läuft, und ein Bär auch.", "Off go hare and bear."
    terms = write_lines("terms.tsv", ["source\ttarget", "Fluss\tstream"])
    update("--pair", DOG, HOUND, "--pair", "Fuchs", "lion", "--pair", *hare, "--terms", terms)
    update("--pair", "Ein Igel wartet.", "A hedgehog waits.", "--estimate")
    assert fstsmt("tune", "m", "--set", "words=0").status == 0
    model = fst_smt.load(shutil.copytree("m", "copy"))
    assert "Ein Igel wartet." not in fstsmt("search", "copy", "--tail").out
    assert model.translate(hare[0]) == hare[1] and model.translate("Igel läuft") == "Hedgehog runs"
    assert model.translate(OTHER) == "A hound waits by the stream."
    assert model.translate(OTHER, terms={"Fluss": "brook"}) == "A hound waits by the brook."
    assert "lion" in model.translate("Ein müder Fuchs läuft im Garten.")
    assert fstsmt("search", "m", "--terms").lines == ["source\ttarget", "Fluss\tstream"]
    model = update("--withdraw", "--terms", terms, "--pair", DOG, HOUND)
    assert model.translate(OTHER) == "A dog waits by the river."
    assert "hound" not in model.contents.vocabularies["target"].labels
    assert model.translate(DOG) == "A big dog runs in the garden."


def test_a_large_tail_is_estimated(zoo, monkeypatch):
    monkeypatch.setattr(updating, "_ALWAYS_LARGE", 2)
    pairs = [(f"Ein Tier{n} wartet.", f"A beast{n} waits.") for n in "abc"]
    for model in zoo.update(pairs), zoo.update(pairs[:2]).update(pairs[2:]):
        assert len(model.runner.memory.pairs) == len(zoo.runner.memory.pairs) + 3
        assert [(source, model.translate(source)) for source, _ in pairs] == pairs


def test_a_listed_pair_of_the_corpus_can_be_withdrawn(update, fstsmt):
    listed = fstsmt("search", "m", "--format", "jsonl").lines
    (line,) = (line for line in listed if "Gartenvogel" in line)
    model = update("--withdraw", write_lines("gone.jsonl", [line]))
    assert len(model.runner.memory.pairs) == len(listed) - 1
    assert not fstsmt("search", "m", json.loads(line)["source"][4:15]).out.count("Gartenvogel")
    refused = fstsmt("update", "m", "--withdraw", "gone.jsonl")
    assert refused.status == 1 and "has no pair" in refused.err


def test_a_cascade_gives_its_correction_back_whatever_its_rules_do(zoo, tmp_path):

    rule = pynini.cdrewrite(
        pynini.cross("garden", "yard"),
        "",
        "",
        pynini.union(*(f"[{n}]" for n in range(1, 256))).closure(),
    )
    model = fst_smt.Cascade(zoo, rule).update([(DOG, HOUND)])
    model.save(tmp_path / "m")
    model = fst_smt.load(tmp_path / "m")
    assert model.translate(DOG) == model.nbest(DOG, 2)[0].text == model.complete(DOG) == HOUND
    assert model.lattice(DOG).num_states() and model.explain(DOG).page()
    assert model.translate("Ein Hund wartet im Garten.") == "A hound waits in the yard."


def test_permissions_are_kept(update, fstsmt):
    for path in Path("m"), *Path("m").iterdir():
        path.chmod(0o700 if path.is_dir() else 0o600)
    update("--pair", DOG, HOUND)
    fstsmt("update", "m", "--pair", "Hase", "bunny", "-o", "new")
    for folder in Path("m"), Path("new"):
        assert {stat.S_IMODE(p.stat().st_mode) for p in (folder, *folder.iterdir())} == {
            0o700,
            0o600,
        }


def test_changes_wait_for_each_other_and_loads_for_a_replacement(zoo, tmp_path):
    zoo.save(path := tmp_path / "m")
    pairs, done = [(f"Tier{n}", f"beast{n}") for n in "abcdef"], Event()

    def add(pair):
        with changing(path):
            fst_smt.load(path).update([pair]).save(path)

    def load():
        while not done.is_set():
            fst_smt.load(path)

    with ThreadPoolExecutor(4) as threads:
        loading = threads.submit(load)
        try:
            [*threads.map(add, pairs)]
        finally:
            done.set()
        loading.result()
    assert {pair[:2] for pair in fst_smt.load(path).contents.tail} == {*pairs}


def test_a_database_adds_nothing_twice_and_does_not_undo_a_later_correction(update):
    with Store(Path("work.db")) as store:
        Workbench(fst_smt.Session(fst_smt.load("m")), store, "m").confirm(Sentence(DOG), HOUND)
    update("work.db")
    update("--pair", DOG, "Later.")
    before = files_of("m")
    assert update("work.db").translate(DOG) == "Later." and files_of("m") == before


@pytest.mark.parametrize("seed", range(4))
def test_the_latest_word_wins_in_any_order_and_withdrawing_all_leaves_no_trace(update, zoo, seed):
    draw, probes = random.Random(seed), [DOG, OTHER, "Ein Igel wartet.", "Ein müder Igel läuft."]
    wordings = {
        DOG: [f"A big {word} runs in the garden." for word in ("hound", "mutt", "dog")],
        probes[2]: [f"A {word} waits." for word in ("hedgehog", "prickler")],
    }
    said = []

    def started():
        return Workbench(fst_smt.Session(fst_smt.load("m")), store, "m")

    def withdraw(pair):
        said.remove(pair)
        bench.withdraw(store.pair_ids()[(*pair, "", "")])

    def check(translate):
        for source in wordings:
            assert translate(source) == dict(said).get(source, zoo.translate(source))

    with Store(Path("work.db")) as store:
        bench = started()
        for step in [
            "confirm",
            *draw.choices(["confirm", "withdraw", "update", "restart"], [3, 1, 2, 2], k=30),
        ]:
            if step == "confirm":
                source = draw.choice([*wordings])
                pair = source, draw.choice(wordings[source])
                said[:] = [*(other for other in said if other != pair), pair]
                bench.confirm(Sentence(source), pair[1])
            elif step == "withdraw" and said:
                withdraw(draw.choice(said))
            elif step == "update" and said:
                check(update("work.db").translate)
            elif step == "restart":
                bench = started()
            check(bench.session.complete)
        bench.confirm(Sentence("Hase"), "bunny")
        said.append(("Hase", "bunny"))
        update("work.db")
        for pair in [*said]:
            withdraw(pair)
        for translate in (
            bench.session.complete,
            started().session.complete,
            update("work.db").translate,
        ):
            assert [*map(translate, probes)] == [*map(zoo.translate, probes)]


def test_a_corrected_word_is_not_reported_as_unknown(update, fstsmt):
    update("--pair", "Igel", "hedgehog")
    done = fstsmt("decode", "m", write_lines("lines", ["Ein Igel knurrt."]))
    assert "knurrt" in done.err and "Igel" not in done.err


def test_python_keeps_and_withdraws_terms_and_pairs_as_the_command_does(models):
    plain, line = fst_smt.load(models["phrase"]), "Quiero una cebra."
    changes = [((), {"terms": {"cebra": "zebra"}}), ([[("cebra", "zebra")]], {})]
    for pairs, terms in changes:
        taught = plain.update(*pairs, **terms)
        assert "zebra" in taught.translate(line)
        assert taught.update(*pairs, **terms, withdraw=True).translate(line) == plain.translate(
            line
        )
    assert "cebra" in taught.update(estimate=True).contents.vocabularies["source"].labels
    with pytest.raises(fst_smt.Error, match="nothing to do"):
        plain.update()


def test_python_chooses_a_glossarys_columns_as_the_command_does(models, tmp_path):
    terms = write_lines(tmp_path / "terms.tsv", ["zebra\tcebra"])
    taught = fst_smt.load(models["phrase"]).update(terms=terms, source="2", target="1")
    assert "zebra" in taught.translate("Quiero una cebra.")


def test_a_database_withdraws_a_pair_that_was_estimated_into_the_corpus(update, zoo):
    new, old = ("Der Bär singt.", "The bear sings."), Pairs(zoo.contents.pairs)[0]
    with Store(Path("work.db")) as store:
        bench = Workbench(fst_smt.Session(fst_smt.load("m")), store, "m")
        for source, target, *_ in new, old:
            bench.confirm(Sentence(source), target)
        model = update("work.db", "--estimate")
        assert model.translate(new[0]) == new[1] and not model.contents.tail
        for number in 1, 2:
            bench.withdraw(number)
    for _ in range(2):
        corpus = Pairs(update("work.db").contents.pairs)
        assert corpus.has(old) and not [*corpus.with_source(new[0])]


def test_a_corrected_word_does_not_pay_for_being_unknown(update):
    (best,) = update("--pair", "Gnu", "yak").nbest("Ein Gnu wartet.", 1)
    assert "yak" in best.text and best.features["learnt"] < 0 and not best.features["unknown"]


def test_estimating_anew_keeps_the_links_that_were_given(tmp_path):
    pairs = [(f"a{x} b{y}", f"a{x}x b{y}x") for x in "klmn" for y in "klmn"]
    (links := tmp_path / "links").write_text("0-1 1-0\n" * len(pairs))  # No aligner finds these.
    model = fst_smt.compile("phrase", pairs, alignments=links, tokens="space")
    for _ in range(2):
        model = model.update([("cat dog", "chat chien")], estimate=True)
        assert model.translate("ak").startswith("b") and model.translate("cat") != "cat"


def test_compile_says_that_it_keeps_the_pairs_and_decode_counts_their_use(fstsmt):
    write_lines("pairs.tsv", ["the dog\tder Hund", "the cat\tdie Katze"])
    assert "--no-pairs" in fstsmt("compile", "pairs.tsv", "-o", "m", "-j", 1).err
    write_lines("in.txt", ["the dog", "dog the", "the cat"])
    assert "from the memory: 2." in fstsmt("decode", "m", "in.txt").err

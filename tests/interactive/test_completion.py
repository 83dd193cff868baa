import json
import random
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import pynini
import pytest
from support import write_pairs

import fst_smt

DOG = "Ein großer Hund läuft im Garten."
ODD = [" ", "  ", "\t", "\n", "<unk>", "<eps>", "[", "\\", "‿", "é", "e\u0301", "%s"]
ODD += ["שלום", "犬", "😀"]
ODD += ["<b>", "{", ".", ",", '"', "İ", "ß", "\0", "<space>", "3", "a", "The", "dog", "garden"]


@pytest.mark.parametrize(
    ("prefix", "wanted"),
    [
        ("", "A big dog runs in the garden."),
        ("A big d", "A big dog runs in the garden."),
        ("A  big dog ", "A  big dog runs in the garden."),
        ("a BIG d", "a BIG dog runs in the garden."),
        ("A big li", "A big lion runs in the garden."),
        ("A big wolf ", "A big wolf runs in the garden."),
        ("A big dog really runs ", "A big dog really runs in the garden."),
        ("In the garden a ", "In the garden a big dog runs."),
        ("A big Hu", "A big Hund runs in the garden."),
        ("A big dog runs in the yard", "A big dog runs in the yard."),
    ],
)
def test_it_goes_on_from_what_was_typed(zoo, prefix, wanted):
    assert zoo.complete(DOG, prefix) == wanted


def test_later_sentences_of_a_line_follow_with_their_capitals(zoo):
    line = f"{DOG} Ein müder Hase schläft am Fluss. Ein kleiner Vogel wartet am Fluss."
    rest = "A tired hare sleeps by the river. A small bird waits by the river."
    assert zoo.complete(line, "One big wolf ") == f"One big wolf runs in the garden. {rest}"
    assert zoo.complete(line, "One big wolf runs in the garden. ").endswith(f"garden. {rest}")
    assert zoo.complete(line, "One wolf runs in the garden. A tired rabbit ").endswith(rest[12:])


def test_half_of_a_compound_leaves_the_other_half(zoo):
    source = "Ein Fuchshund läuft im Garten."
    assert zoo.complete(source, "One fox ") == "One fox dog runs in the garden."
    assert zoo.complete(source, "One Fuchsh").startswith("One Fuchshund runs")


def test_a_long_prefix_finds_its_place_in_a_paragraph(zoo, zoo_files):
    sources, targets = (path.read_text().splitlines()[3:320:11] for path in zoo_files)
    prefix = " ".join(targets[:25]).replace("A ", "One ") + " One "
    assert zoo.complete(" ".join(sources), prefix) == prefix + " ".join(targets[25:])[2:]


@pytest.mark.parametrize("token", ["12.5", "%(days)d", "https://example.org/a", '<x id="1"/>'])
def test_half_a_placeholder_is_finished(zoo, token):
    for cut in range(1, len(token)):
        found = zoo.complete(
            f"Ein Hund wartet seit {token} Tagen.", f"A wolf waits for {token[:cut]}"
        )
        assert found.startswith(f"A wolf waits for {token} days")


def test_suggestions_are_distinct_and_the_first_is_the_completion(session):
    for prefix in "", "A big ", "A big do", "A wolf r":
        texts = session.suggest(DOG, prefix, 3)
        assert len(set(texts)) == 3 and texts[0] == session.complete(DOG, prefix)
        assert all(text.startswith(prefix) and text[0].isupper() for text in texts)


def test_terms_hold_after_the_prefix_has_left_the_graph(zoo):
    found = zoo.complete(DOG, "One huge dog ", terms={"Garten": "park"})
    assert found == "One huge dog runs in the park."


def kinds(zoo, zoo_files, kind):
    if kind == "grammar":
        return fst_smt.compile("grammar", "numbers-en"), "121"
    if kind == "fst":
        return fst_smt.Cascade(pynini.string_map([("ab", "één twee"), ("ab", "één drie")])), "ab"
    if kind == "cascade":
        dates = fst_smt.compile("grammar", "dates-de-en", protect=True)
        return fst_smt.Cascade(dates, zoo), "Ein Hund läuft am 3. März im Garten."
    if kind == "rescored":
        return fst_smt.Cascade(zoo, fst_smt.compile("lm", zoo_files[1])), DOG
    if kind == "chars":
        return fst_smt.compile("giati", *zoo_files, tokens="chars"), "Ein großer Hund"
    return (zoo if kind == "phrase" else fst_smt.compile(kind, *zoo_files)), DOG


@pytest.mark.parametrize(
    "kind", ["phrase", "giati", "ibm2", "grammar", "fst", "cascade", "rescored", "chars"]
)
def test_every_kind_completes_anything(zoo, zoo_files, kind):
    model, source = kinds(zoo, zoo_files, kind)
    session, best, draw = fst_smt.Session(model), model.translate(source), random.Random(0)
    assert len(best) > 5 and all(session.complete(source, best[:n]) == best for n in range(9))
    # After a slip in the first word, the end is still there.
    assert session.complete(source, f"x{best[1:-2]}").endswith(best[-2:])
    for round in range(60):
        odd = "".join(draw.choices(ODD, k=draw.randrange(5)))
        prefix = best[: draw.randrange(len(best))] * draw.randrange(2) + odd
        text = source if round % 4 else "".join(draw.choices(ODD, k=draw.randrange(5)))
        texts = session.suggest(text, prefix, 3)
        assert texts and all(found.startswith(prefix) for found in texts)
        if round % 10 < 2 and prefix.strip() and text.strip():
            session.confirm(text, prefix)
            assert session.complete(text) == prefix


def test_decomposed_accents_are_kept_as_typed(session):
    session.confirm("Ein Hund wartet im Café.", "A dog waits in the cafétéria.")
    prefix = unicodedata.normalize("NFD", "A big dog runs in the café")
    assert session.complete(DOG, prefix).startswith(f"{prefix}téria")


def test_an_answer_depends_on_the_prefix_alone(zoo, session):
    target = "One large wolf, in the garden, runs."
    asked = [(source, target[:n]) for source in (DOG, "Der Hase wartet.") for n in range(0, 36, 2)]
    alone = {question: fst_smt.Session(zoo).complete(*question) for question in asked}
    asked = random.Random(0).choices(asked, k=200)
    with ThreadPoolExecutor(4) as threads:
        answers = [*threads.map(lambda question: session.complete(*question), asked)]
    assert answers == [alone[question] for question in asked]


def test_the_command_completes_and_simulates(fstsmt, zoo_folder, tmp_path):
    asked = "complete", zoo_folder, "--source", DOG, "--prefix", "A big li"
    assert fstsmt(*asked).lines == ["A big lion runs in the garden."]
    assert len(set(fstsmt(*asked, "--nbest", 2).lines)) == 2
    pairs = [(DOG, "A big lion runs in the garden."), ("", "")] * 2
    simulated = "complete", zoo_folder, "--simulate", *write_pairs(tmp_path / "test", pairs)
    plain, learning = (json.loads(fstsmt(*simulated, "--json", *f).out) for f in ([], ["--learn"]))
    assert plain["ksr"] == pytest.approx(100 / 30, abs=0.01) == 2 * learning["ksr"]
    assert (plain["cer"], plain["lines"]) == (10, 4) and plain["p95_ms"] > 0
    assert [line.split()[0] for line in fstsmt(*simulated).lines] == [*plain][:-1]


def test_the_command_refuses_what_it_cannot_do(fstsmt, zoo_folder, models):
    fstsmt("complete", zoo_folder).refused("--source", status=2)
    fstsmt("complete", zoo_folder, "--source", DOG, "--learn").refused("--simulate", status=2)
    fstsmt("complete", models["lm"], "--source", DOG).refused("cannot translate")
    with pytest.raises(fst_smt.Error, match="no option force"):
        fst_smt.load(zoo_folder).complete(DOG, "", force="A dog.")

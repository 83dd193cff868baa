import numpy as np
import pynini
import pytest
from support import accept, least_cost, write_pairs

import fst_smt
from fst_smt.fst.openfst import symbol_table, to_pynini
from fst_smt.text.vocabulary import Vocabulary
from fst_smt.translation.splitting import build_splitter

WORDS = {"Arbeit": 20, "Zimmer": 30, "Holz": 9, "holz": 1, "kleinen": 9, "aus": 50, "Zimmerholz": 1}
VOCABULARY = Vocabulary(WORDS)
COUNTS = np.array([0, 0, *WORDS.values()])


def parts(word, **options):
    (row,) = build_splitter(VOCABULARY, COUNTS, **options).split([word]).rows()
    return " ".join(VOCABULARY.symbols[label] for label in row)


@pytest.mark.parametrize(
    ("word", "wanted"),
    [
        ("Arbeitszimmer", "Arbeit Zimmer"),
        ("HOLZ-Arbeiten", "Holz Arbeit"),
        ("kleiner", "kleinen"),
        ("Ausarbeit", ""),  # a part has four letters
        ("Holzapfel", ""),
        ("Zimmer7", ""),
        ("Holz" * 30, ""),
    ],
)
def test_parts_and_stems(word, wanted):
    assert parts(word) == wanted


def test_stems_and_names_can_be_left_alone():
    assert parts("kleiner", stems=False) == ""
    assert [parts(word, openings=["<lower>"]) for word in ("Holzarbeit", "holzarbeit")] == [
        "",
        "Holz Arbeit",
    ]


def test_the_kernel_finds_openfsts_shortest_path():
    random = np.random.default_rng(0)
    names = sorted({"".join(random.choice(list("ab"), random.integers(4, 7))) for _ in range(25)})
    vocabulary = Vocabulary(names)
    splitter = build_splitter(vocabulary, np.append([0, 0], 1 + 1000 * random.random(len(names))))
    letters = symbol_table(splitter.letters.symbols)
    fst = to_pynini(splitter.machine).set_input_symbols(letters)
    words = ["".join(random.choice(list("aaabbb-"), random.integers(3, 16))) for _ in range(400)]
    found = 0
    for word, row in zip(words, splitter.split([f"a{word}" for word in words]).rows(), strict=True):
        paths = accept(["<lower>", "a", *word], letters) @ fst
        assert bool(row) == (paths.start() != pynini.NO_STATE_ID)
        if row:
            found += 1
            same = paths @ accept(
                [vocabulary.symbols[n] for n in row], symbol_table(vocabulary.symbols)
            )
            assert least_cost(same) == pytest.approx(least_cost(paths), abs=1e-3)
    assert found > 50


NOUNS = {"Holz": "wood", "Wasser": "water", "Stein": "stone", "Haus": "house", "Turm": "tower"}


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    pairs = [
        (f"ein {a} und ein {b}", f"a {NOUNS[a]} and a {NOUNS[b]}") for a in NOUNS for b in NOUNS
    ]
    pairs += [("ein Steinhaus", "a stone house"), ("ein Holzturm", "a wood tower")]
    return tmp_path_factory.mktemp("compounds"), pairs


def test_a_model_translates_an_unseen_compound_by_its_parts(corpus):
    files = write_pairs(corpus[0] / "plain", corpus[1])
    fst_smt.compile("phrase", *files, tune=False, reorder="none").save(corpus[0] / "model")
    model, line = fst_smt.load(corpus[0] / "model"), "ein Wasserturm und ein Xylofon"
    (best,) = model.nbest(line, 1)
    assert best.text == model.translate(line, search="exact") == "a water tower and a Xylofon"
    assert {at for segment in best.segments for at in range(*segment.source)} == {*range(5)}
    assert model.translate(line, terms={"Wasserturm": "cistern"}) == "a cistern and a Xylofon"
    assert model.translate("ein Wasserturm", force="a Wasserturm") == "a Wasserturm"
    whole = fst_smt.compile("phrase", *files, tune=False, reorder="none", split=False)
    assert whole.translate(line) == "a Wasserturm and a Xylofon"


def test_where_such_words_are_names_they_are_copied(corpus):
    names = [(f"ein {name}", f"a {name}") for name in ("Steinholz", "Hauswasser", "Turmstein")]
    model = fst_smt.compile(
        "phrase", *write_pairs(corpus[0] / "names", corpus[1] + names), tune=False
    )
    assert model.translate("ein Wasserturm") == "a Wasserturm"

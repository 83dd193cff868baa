import json
import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support import files_of, least_cost, write_lines, write_pairs

import fst_smt
from fst_smt.arrays import Ragged
from fst_smt.kinds.ibm2.search import DirectModel, SearchProblem, search_round, translation_cost
from fst_smt.lm.estimation import estimate
from fst_smt.lm.scoring import score
from fst_smt.store.directory import save_contents
from fst_smt.translation.table import read_entries

SOUNDS = {
    "ph": "F",
    "x": "K S",
    "ce": "S EH",
    "c": "K",
    "h": "",
    "a": "AA",
    "e": "EH",
    "t": "T",
    "p": "P",
}


def pronounce(word):
    phones = []
    while word:
        letters = next(key for key in SOUNDS if word.startswith(key))
        phones, word = [*phones, *SOUNDS[letters].split()], word[len(letters) :]
    return " ".join(phones)


@pytest.fixture(scope="module")
def lexicon():
    """Synthetic, with a silent letter, a digraph, a double sound and a rule that looks ahead."""
    random = np.random.default_rng(0)
    words = dict.fromkeys(
        "".join(random.choice([*SOUNDS], random.integers(3, 7))) for _ in range(800)
    )
    return [(word, pronounce(word)) for word in words if pronounce(word)]


def test_a_lexicon_in_cmudicts_form(fstsmt, lexicon):
    lines = [
        ";;; a header",
        *(f"{word.upper()}  {phones}" for word, phones in lexicon[50:]),
        "TAPAT(2)  T AA P AA T # rare",
    ]
    result = fstsmt("compile", "sgiati", write_lines("words.txt", lines), "-o", "g2p")
    assert "--tokens lexicon" in result.err
    words = write_lines("in", [word.title() for word, _ in lexicon[:50]])
    assert fstsmt("decode", "g2p", words).lines == [phones for _, phones in lexicon[:50]]
    listed = (
        fstsmt("decode", "g2p", write_lines("in", ["phace"]), "--nbest", 3, "--posteriors")
        .lines[0]
        .split("\t")
    )
    assert (
        listed[0] == "F AA S EH"
        and 0.9 < float(listed[1]) <= sum(map(float, listed[1::2])) <= 1.0001
    )
    broken = write_lines("broken.dict", ["cat K AA T", "dog"])
    fstsmt("compile", "sgiati", broken, "-o", "x").refused("broken.dict:2", "no phones")


@pytest.mark.parametrize(
    ("spell", "say", "tokens"),
    [
        (" ".join, str, "space"),
        (str, str, "lexicon"),
        (str, lambda p: p.replace(" ", "").lower(), "chars"),
    ],
)
def test_the_tokens_follow_the_corpus(tmp_path, lexicon, spell, say, tokens):
    pairs = [(spell(word), say(phones)) for word, phones in lexicon]
    model = fst_smt.compile("sgiati", *write_pairs(tmp_path / "train", pairs[20:]), tune=False)
    assert model.contents.tokeniser.option == tokens
    assert sum(model.translate(source) == target for source, target in pairs[:20]) >= 19


@pytest.mark.parametrize(
    ("kind", "options", "least"),
    [
        ("sgiati", {}, 90),
        ("sgiati", {"order": 2, "max_phrase_length": 3}, 60),
        ("sgiati", {"order": 2, "joint_symbols": "halves", "tune": False}, 30),
        ("giati", {"segments": "nonempty", "order": 3}, 60),
        ("sgiati", {"order": 1, "max_phrase_length": 3, "tune": False}, 30),
        ("sgiati", {"reorder": "window:3", "max_phrase_length": 1, "order": 4}, 80),
        ("phmm", {}, 80),
        ("phsmm", {"training": "viterbi", "lengths": "uniform"}, 80),
        ("phrase", {"semi_markov": "replace", "phrase_smoothing": "pitman-yor"}, 90),
    ],
)
def test_each_model_learns_the_hotel(tmp_path, hotel, kind, options, least):
    fst_smt.compile(kind, *hotel.train, dev=hotel.dev, **options).save(tmp_path / "model")
    model = fst_smt.load(tmp_path / "model")
    assert sum(model.translate(source) == target for source, target in hotel.unseen) >= least
    for source, _ in hotel.unseen[:5]:
        costs = [
            model.nbest(source, 1, search=s, beam=0, reorder="none")[0].cost
            for s in ("exact", "beam")
        ]
        assert costs[0] == pytest.approx(costs[1], abs=1e-3)


@pytest.mark.parametrize("kind", ["sgiati", "phsmm", "ibm2"])
def test_cores_change_nothing_and_three_lines_are_enough(fstsmt, hotel, kind):
    for jobs in 1, 3:
        fstsmt("compile", kind, *hotel.dev, "-j", jobs, "-o", f"j{jobs}")
    assert files_of("j1") == files_of("j3")
    files = write_pairs("tiny", [("aa bb", "xx yy"), ("aa", "xx"), ("bb", "yy")])
    fstsmt("compile", kind, *files, "--tokens", "space", "-o", "tiny.model")
    assert fstsmt("decode", "tiny.model", write_lines("in", ["aa bb", "", "zz"])).lines == [
        "xx yy",
        "",
        "zz",
    ]


@pytest.mark.parametrize("seed", range(6))
def test_the_trellis_scores_its_output_truly_and_never_beats_enumeration(seed):
    random = np.random.default_rng(seed)
    lm = estimate(Ragged.of((2 + random.integers(3, size=(9, 3))).tolist()), 5, 2, "witten-bell")
    positions = random.dirichlet(np.ones(4), (2, 4)).transpose(2, 0, 1).copy()
    problem = SearchProblem(
        np.array([0, 2, 3, 4], np.int32),
        random.random((4, 2, 4)) ** 4,
        positions,
        np.array([0.3, 0.7]),
    )

    def cost(words):
        sums = (
            sum(positions[i, t] * problem.emission[w, t] for i, w in enumerate([0, *words]))
            for t in range(2)
        )
        translation = -np.log(
            sum(share * s.prod() for share, s in zip(problem.priors, sums, strict=True))
        )
        assert translation_cost(problem, np.array(words)) == pytest.approx(translation)
        return translation + sum(
            part.sum() for part in score(lm, Ragged.of([problem.bag[list(words)]]), True)
        )

    guess = None
    for _ in range(3):
        trellis = search_round(problem, lm, guess, 50)
        guess = trellis.words
        assert trellis.cost == pytest.approx(cost(guess), abs=1e-4)
        assert trellis.cost >= min(map(cost, product([1, 2, 3], repeat=3))) - 1e-4


def test_the_word_based_translator(fstsmt, hotel):
    result = fstsmt(
        "compile", "ibm2", *hotel.train, "--dev", *hotel.dev, "--components", 2, "-o", "model"
    )
    assert "--dev is not used" in result.err
    model, (source, target) = fst_smt.load("model"), hotel.unseen[0]
    assert sum(model.translate(s) == t for s, t in hotel.unseen[:30]) >= 15
    results = model.nbest(source, 40)
    assert results[0].text == model.translate(source) and len({r.text for r in results}) == 40
    assert model.nbest(source, 1, force=results[3].text)[0].cost == pytest.approx(results[3].cost)
    first, last = (least_cost(model.lattice(source, rounds=n)) for n in (1, 4))
    assert first + 1e-3 >= last >= results[0].cost - 1e-3
    machines = model.machines(source)
    assert (machines.lattice("lm") @ machines.fsts["lm"]).num_states() > 0
    assert "Zoë" in model.translate(f"{source} Zoë") and model.explain(source, target).verdict
    assert (
        fstsmt("draw", "model", "--sentence", source, "--rounds", 1, "-o", "round.svg").status == 0
    )
    (record,) = map(
        json.loads,
        fstsmt("decode", "model", write_lines("in", [source]), "--format", "jsonl").lines,
    )
    assert sum(record["features"].values()) == pytest.approx(record["cost"], abs=1e-4)


def test_the_thesis_sgiati_has_phrases_but_no_empty_side_and_gains_from_its_history(hotel):
    right = []
    for order in 1, 2:
        model = fst_smt.compile("sgiati", *hotel.train, order=order, tune=False)
        parts = model.contents.parts
        assert read_entries(parts["table"]).source.lengths.max() == 7
        assert read_entries(parts["spelling"]).target.lengths.min() == 1
        right.append(sum(model.translate(source) == target for source, target in hotel.unseen))
    assert right[0] < right[1]


@pytest.fixture(scope="module")
def phmm(hotel):
    return fst_smt.compile(
        "phmm", *hotel.dev, tokens="space", order=2, max_phrase_length=3, tune=False
    )


def test_the_phrase_hmm_decodes_by_its_recurrence(phmm, hotel):
    """Enumerate every segmentation and output, and score each by (6.4) and (6.19)."""
    contents, lm = phmm.contents, phmm.contents.parts["lm"].machine
    table = read_entries(contents.parts["table"])
    entries = [
        *zip(
            table.source.rows(),
            table.target.rows(),
            table.tables["features"][:, 0].tolist(),
            strict=True,
        )
    ]

    def derivations(source):
        if not source:
            yield [], 0.0
        for reads, writes, cost in entries:
            if source[: len(reads)] == reads:
                for rest, later in derivations(source[len(reads) :]):
                    successors = (len(source) - 1) * (len(writes + rest) - 1) + 1
                    yield writes + rest, cost + math.log(successors) + later

    for line in hotel.dev[0].read_text().splitlines()[:4]:
        words, least = line.split()[:5], {}
        outputs, costs = zip(
            *derivations(contents.vocabularies["source"].encode(words).tolist()), strict=True
        )
        steps, ends = score(lm, rows := Ragged.of(outputs), True)
        for output, cost in zip(
            outputs, np.bincount(rows.row_numbers(), steps) + ends + costs, strict=True
        ):
            text = " ".join(contents.vocabularies["target"].symbols[label] for label in output)
            least[text] = min(cost, least.get(text, np.inf))
        wanted = sorted(least.values())[:5]
        for options in {}, {"search": "exact"}:
            found = phmm.nbest(" ".join(words), len(wanted), **options)
            assert [result.cost for result in found] == pytest.approx(wanted, abs=1e-3)
            assert [least[result.text] for result in found] == pytest.approx(wanted, abs=1e-3)
            lattice = phmm.lattice(" ".join(words), **options)
            assert least_cost(lattice) == pytest.approx(wanted[0], abs=1e-3)


def test_a_long_line_fits_the_phrase_hmms_beam_but_not_a_small_budget(phmm, hotel):
    line = " ".join(hotel.unseen[0][0].split()[:3] * 30)
    assert phmm.nbest(line, 1)[0].features["transitions"] > 100
    with pytest.raises(fst_smt.Error, match="with its transitions"):
        phmm.translate(line, beam=0, max_states=100)


@pytest.mark.parametrize("seed", range(4))
def test_the_direct_search_is_exact(seed):
    random, bag = np.random.default_rng(seed), np.array([0, 2, 3, 4], np.int32)
    lm = estimate(Ragged.of((2 + random.integers(3, size=(9, 3))).tolist()), 5, 3, "witten-bell")
    direct = DirectModel(0.1 + random.random((4, 1, 4)), np.ones(1))
    problem = SearchProblem(bag, random.random((4, 1, 2)), random.random((5, 1, 2)), np.ones(1))

    def cost(words):
        own = -sum(math.log(direct.sums[i, 0, word]) for i, word in enumerate(words))
        assert direct.cost(np.array(words)) == pytest.approx(own)
        return own + 2 * sum(part.sum() for part in score(lm, Ragged.of([bag[list(words)]]), True))

    trellis = search_round(problem.without_source(), lm, None, 50, 2.0, direct.word_costs())
    assert trellis.cost == pytest.approx(min(map(cost, product([1, 2, 3], repeat=4))), abs=1e-4)
    assert trellis.cost == pytest.approx(cost(trellis.words), abs=1e-4)


@pytest.fixture(scope="module")
def ibm2(hotel):
    return fst_smt.compile("ibm2", *hotel.train, tokens="space", components=2)


@pytest.mark.parametrize(
    ("rule", "weights"),
    [
        ("itr", {"translation": 1, "lm": 1, "length": 1}),
        ("ifdtr", {"translation": 1, "lm": 2, "length": 1}),
        ("dtr", {"direct": 1, "lm": 1, "length": 1}),
        ("dtr-n", {"direct": 1, "lm": 1, "length": 1}),
        ("i-and-dtr", {"translation": 1, "direct": 1, "lm": 1, "length": 2}),
        ("i-and-dtr-d", {"translation": 1, "direct": 1, "lm": 1, "length": 2}),
    ],
)
def test_each_decision_rule_of_ibm2_minimises_its_own_product(ibm2, hotel, rule, weights):
    def loss(result):
        assert result.features.keys() == weights.keys()
        cost = sum(weights[name] * value for name, value in result.features.items())
        assert result.cost == pytest.approx(cost, abs=1e-4)
        return cost / (len(result.text.split()) if rule == "dtr-n" else 1)

    for source, target in hotel.unseen[:3]:
        best, *others = ibm2.nbest(source, 3, rule=rule)
        assert best.text == ibm2.translate(source, rule=rule)
        for other in *others, *ibm2.nbest(source, 1, rule=rule, force=target):
            assert loss(best) <= loss(other) + 1e-4


def test_the_direct_model_is_the_inverse_model_of_the_other_direction(hotel):
    there, back = (
        fst_smt.compile("ibm2", *files, tokens="space") for files in (hotel.dev, hotel.dev[::-1])
    )
    source, target = (path.read_text().splitlines()[0] for path in hotel.dev)
    direct = there.nbest(source, 1, rule="dtr", force=target)[0].features["direct"]
    assert direct == pytest.approx(
        back.nbest(target, 1, force=source)[0].features["translation"], abs=1e-3
    )


def test_an_ibm2_without_its_direct_model_says_so(fstsmt, ibm2, hotel):
    parts = {name: part for name, part in ibm2.contents.parts.items() if "direct" not in name}
    save_contents(replace(ibm2.contents, parts=parts), "old")
    line = write_lines("in", [hotel.unseen[0][0]])
    assert fstsmt("decode", "old", line, "--rule", "ifdtr").lines == [
        ibm2.translate(hotel.unseen[0][0], rule="ifdtr")
    ]
    fstsmt("decode", "old", line, "--rule", "dtr").refused("does not store", "Compile it again")


@pytest.mark.parametrize(("order", "is_joined"), [(2, True), (3, False)])
def test_giati_with_a_short_history_has_no_symbol_that_writes_nothing(order, is_joined, tmp_path):
    (links := tmp_path / "links").write_text("0-1 1-0\n" * 9)
    model = fst_smt.compile("giati", [("a b", "B A")] * 9, alignments=links, order=order)
    assert ("a:" not in model.contents.vocabularies["joint"].labels) == is_joined


@pytest.mark.parametrize(("links", "warns"), [("0-2 1-1 2-0", True), ("0-0 1-1 2-2", False)])
def test_a_monotone_giati_warns_where_the_links_cross_much(links, warns, tmp_path, caplog):
    (path := tmp_path / "links").write_text(f"{links}\n" * 9)
    fst_smt.compile("giati", [("a b c", "X Y Z")] * 9, alignments=path)
    assert ("--reorder auto" in caplog.text) == warns

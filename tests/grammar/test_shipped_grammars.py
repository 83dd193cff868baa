import datetime
import random
import re
import runpy
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pynini
import pytest
from num2words import num2words

from fst_smt.fst.openfst import to_pynini
from fst_smt.grammar.applying import Applier
from fst_smt.grammar.compiler import compile_grammar
from fst_smt.grammar.library import shipped_grammars
from fst_smt.text.tokenisers import TOKENISERS

ROOT = Path(__file__).parents[2]
SPEED = runpy.run_path(str(ROOT / "tests/benchmarks/grammar_speed.py"))
GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"


def test_numbers_against_num2words(translator):
    to_words = translator(compile_grammar(shipped_grammars()["numbers-en"]))
    to_digits = translator(compile_grammar(shipped_grammars()["numbers-en"], rule="digits"))
    rng = random.Random(0)
    sparse = (int("".join(rng.choices("00017", k=9))) for _ in range(200))
    spread = (rng.randrange(10 ** rng.randint(3, 9)) for _ in range(300))
    for number in [*range(120), 999_999_999, *sparse, *spread]:
        words = to_words(str(number))
        assert re.split("[ -]", words) == re.findall(r"\b(?!and\b)\w+", num2words(number))
        assert (to_digits(words), to_words(f"{number:,}")) == (str(number), words)


def test_every_day_of_a_leap_year(translator):
    translate = translator(compile_grammar(shipped_grammars()["dates-de-en"]))
    for offset in range(366):
        date = datetime.date(2024, 1, 1) + datetime.timedelta(offset)
        day, month, english = date.day, GERMAN.split()[date.month - 1], f"{date:%B} {date.day}"
        assert translate(f"{day}. {month}") == english
        for german in f"{day}. {month} 2024", f"{day} . {month.lower()} 2024", f"{date:%d.%m.%Y}":
            assert translate(german) == f"{english}, 2024"
    assert translate("30. Februar") is translate("am 3. März") is None


@pytest.mark.parametrize(
    ("russian", "latin"),
    [
        ("Съешь ещё этих булок", "Syesh yeshche etikh bulok"),
        ("Чайковский и Цветаева", "Chaykovskiy i Tsvetayeva"),
        ("ЦАРЬ, ЮЛИЯ, Я, МОЁ, ЧЖАН", "TSAR, YULIYA, Ya, MOYE, CHZHAN"),
        ("«ель» [ok] 東京 😀", "«yel» [ok] 東京 😀"),
    ],
)
def test_transliteration(translator, russian, latin):
    assert translator(compile_grammar(shipped_grammars()["russian-latin"]))(russian) == latin


def random_pair(grammar, rng):
    states, arcs, state = grammar.machine
    source, target = [], []
    while True:
        final, first, count, *_ = states[state].tolist()
        choices = arcs[first : first + count]
        arc = rng.choices([*choices.tolist(), None], np.exp(-np.r_[choices["weight"], final]))[0]
        if arc is None:
            return [[grammar.vocabulary.symbols[n] for n in side if n] for side in (source, target)]
        source.append(arc[0])
        target.append(arc[1])
        state = arc[3]


def test_hotel_samples_are_varied_and_have_one_translation():
    grammar, words = compile_grammar(shipped_grammars()["hotel"]), TOKENISERS["words"]
    applier, rng = Applier(grammar.machine, grammar.vocabulary), random.Random(0)
    pairs = [random_pair(grammar, rng) for _ in range(1000)]
    for source, target in pairs:
        assert words.tokenise(words.join(source)) == source
        assert words.tokenise(words.join(target)) == target
        lattice, _ = applier.apply(source)
        assert len(list(pynini.determinize(lattice).paths().weights())) == 1
    openings = Counter(next(filter(str.isalpha, source)) for source, _ in pairs)
    assert len(openings) >= 15 and max(openings.values()) < 130
    assert len({tuple(source) for source, _ in pairs}) > 800


@pytest.mark.parametrize("name", SPEED["CASES"])
def test_equivalent_to_the_same_thing_in_pynini(tmp_path, name):
    path, by_hand = SPEED["CASES"][name](tmp_path, 300)
    grammar = compile_grammar(path)
    labels = enumerate(grammar.vocabulary.symbols)
    codes = [(label, ord(s.replace("<space>", " "))) for label, s in labels if label > 1]
    ours, theirs = to_pynini(grammar.machine).relabel_pairs(codes, codes), by_hand()
    for side in "input", "output":
        languages = (pynini.arcmap(f, map_type="rmweight").project(side) for f in (ours, theirs))
        assert pynini.equivalent(*(language.optimize() for language in languages))
    assert pynini.randequivalent(ours, theirs, npath=200, seed=1, max_length=200, delta=1e-3)


def test_the_same_bytes_and_ties_in_every_process(tmp_path):
    (tmp_path / "g.grammar").write_text('main = ([a-e]:[p-t] | any:"," | "(")+;', "utf-8")
    script = (
        "import sys; from fst_smt.grammar import applying, compiler;"
        "g = compiler.compile_grammar(sys.argv[1]);"
        "print(g.machine.arcs.tobytes(), applying.Applier(g.machine, g.vocabulary).best('abz'))"
    )
    command = [sys.executable, "-c", script, tmp_path / "g.grammar"]
    runs = (subprocess.check_output(command, cwd=ROOT, env={"PYTHONHASHSEED": s}) for s in "12")
    assert len(set(runs)) == 1


def test_the_grammars_in_the_manual_compile(compiled):
    blocks = re.findall(
        r"```grammar\n(.*?)```", (ROOT / "docs/reference/grammars.md").read_text("utf-8"), re.S
    )
    assert len(blocks) >= 3
    for block in blocks:
        assert compiled(block).examples

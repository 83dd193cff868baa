"""Other tools' machines: archives, packed files, and labels with no symbol tables."""

import gzip
from pathlib import Path

import numpy as np
import pynini
import pytest
from pynini.lib import byte, utf8
from support import accept, corruptions

import fst_smt
from fst_smt.fst.lattice_files import read_symbols

UMLAUTS = pynini.string_map([("ä", "ae"), ("€", "EUR"), ("o", "ø")])


def write_archive(path, far_type="default", **rules):
    with pynini.Far(str(path), "w", far_type=far_type) as archive:
        for name in sorted(rules):
            archive[name] = rules[name]


@pytest.mark.parametrize("far_type", ["sttable", "stlist"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_rule_of_an_archive_is_chosen_by_name(fstsmt, far_type, pack):
    write_archive("g", far_type, UP=pynini.cross("a", "A"), TWICE=pynini.cross("a", "aa"))
    Path("g.far").write_bytes(pack(Path("g").read_bytes()))
    assert fst_smt.compile("fst", "g.far", main_rule="UP").translate("a") == "A"
    assert fst_smt.compile("fst", "g.far", main_rule="TWICE").translate("a") == "aa"
    fstsmt("compile", "fst", "g.far", "-o", "m").refused("TWICE, UP", "--main-rule")
    fstsmt("compile", "fst", "g.far", "--main-rule", "UPP", "-o", "m").refused("'UP'")


def test_thraxs_tables_are_no_rules_and_a_lone_fst_may_be_packed(tmp_path):
    rules = {"*StringFstSymbolTable": pynini.Fst(), "RULE": pynini.cross("a", "b")}
    write_archive(tmp_path / "g.far", **rules)
    (tmp_path / "g.gz").write_bytes(gzip.compress(rules["RULE"].write_to_string()))
    for name in "g.far", "g.gz":
        assert fst_smt.compile("fst", tmp_path / name).translate("a") == "b"


def test_a_damaged_archive_gets_a_message(fstsmt):
    write_archive("whole.far", A=pynini.cross("a", "b"), MAIN=pynini.cross("a", "c"))
    data = Path("whole.far").read_bytes()
    for damaged in [data[:-9], data[:30], *corruptions(data, np.random.default_rng(0), 20)]:
        Path("g.far").write_bytes(damaged)
        outcome = fstsmt("compile", "fst", "g.far", "-o", "m")
        if outcome.status or len(damaged) in (30, len(data) - 9):
            outcome.refused("g.far")


@pytest.mark.parametrize("token_type", ["byte", "utf8"])
@pytest.mark.parametrize("word", ["Tür", "¿qué", "дверь", "door"])
def test_labels_are_told_apart_whatever_tags_there_are(token_type, word, caplog):
    pairs = [("a", word), (word, "b"), ("c", "d[TAG]")]
    fst = pynini.string_map(pairs, input_token_type=token_type, output_token_type=token_type)
    model = fst_smt.compile("fst", fst)
    assert (model.translate("a"), model.translate(word), caplog.text) == (word, "b", "")
    assert model.translate("c") == "d" + chr(pynini.generated_symbols().find("TAG"))


def test_a_doubtful_guess_is_said_and_can_be_overruled(fstsmt):
    change = pynini.cross(*(pynini.accep(text, token_type="utf8") for text in "äé"))
    pynini.cdrewrite(change, "", "", byte.BYTE.star).write("g.fst")
    assert "--tokens chars" in fstsmt("compile", "fst", "g.fst", "-o", "m").err
    assert "warning" not in fstsmt("compile", "fst", "g.fst", "--tokens", "chars", "-o", "m").err
    assert fst_smt.load("m").translate("Bär") == "Bér"


def test_one_symbol_table_does_only_for_an_acceptor(fstsmt):
    table = pynini.SymbolTable()
    for word in "<eps>", "yes", "no":
        table.add_symbol(word)
    acceptor = accept(["yes"], table).set_output_symbols(None)
    assert fst_smt.compile("fst", acceptor).translate("yes") == "yes"
    acceptor.write("a.fst")
    fstsmt("compile", "fst", "a.fst", "-o", "m").refused("no output symbols", "fstproject")
    with pytest.raises(fst_smt.Error, match="no output symbols"):
        fst_smt.compile("fst", acceptor.relabel_pairs(opairs=[(1, 2)]))


@pytest.mark.parametrize("letter", [byte.BYTE, utf8.VALID_UTF8_CHAR], ids=["bytes", "utf8"])
def test_a_grammar_calls_rules_over_bytes(tmp_path, letter):
    rules = {
        "PLAIN": pynini.cdrewrite(UMLAUTS, "", "", letter.star),
        "AFTER": pynini.cdrewrite(pynini.cross("x", "y"), "ß", "", letter.star),
        "ONE": UMLAUTS,
    }
    write_archive(tmp_path / "rules.far", **rules)
    (tmp_path / "g.grammar").write_text("""
        tokens chars;
        import "rules.far" as r;
        main = ("ж" -> "ä") @ r.PLAIN @ r.AFTER;
        once = r.ONE "!";
        example once: "€!" => "EUR!";
        reject once: "ü!";
    """)
    model = fst_smt.compile("grammar", tmp_path / "g.grammar")
    assert model.translate("Bär ж 5€ 猫 ö o ßx üx") == "Baer ae 5EUR 猫 ö ø ßy üx"


def test_a_grammar_says_where_it_cannot_call_an_archive(fstsmt):
    write_archive("rules.far", ONE=UMLAUTS)
    for text, mention in [
        ('import "rules.far" as r; main = r.ONE;', "tokens chars"),
        ('import "rules.far" as r; main = r.ONO;', "r.ONE"),
        ('import "other.far" as r; main = r.ONE;', "no such file"),
    ]:
        Path("g.grammar").write_text(text)
        fstsmt("compile", "grammar", "g.grammar", "-o", "m").refused("g.grammar:1", mention)


def test_an_exported_archive_is_read_by_pynini_and_by_a_grammar(fstsmt):
    Path("a.grammar").write_text('main = "cat" -> "dog";')
    fst_smt.Cascade(fst_smt.compile("grammar", "a.grammar"), UMLAUTS).save("both")
    fst_smt.compile("grammar", "a.grammar").save("one")
    for name in "both", "one":
        assert fstsmt("export", name, "--format", "far", "-o", f"{name}.out").status == 0
    assert ("ä" @ pynini.Far("both.out/model.far")["2.fst"]).string() == "ae"
    Path("b.grammar").write_text('import "one.out/model.far" as a; main = a.grammar "too";')
    assert fst_smt.compile("grammar", "b.grammar").translate("too a cat too") == "too a dog too"


def test_a_symbol_may_hold_a_no_break_space(tmp_path):
    (tmp_path / "words.txt").write_text("<eps> 0\n10\xa0000\t1\n", "utf-8")
    assert read_symbols(tmp_path / "words.txt") == {0: "<eps>", 1: "10\xa0000"}

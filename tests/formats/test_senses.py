import pytest
from support import write_lines

import fst_smt
from fst_smt.formats.senses import senses


@pytest.mark.parametrize(
    ("source", "target", "wanted"),
    [
        ("well", "puits; source", ["puits", "source"]),
        ("well", "井；泉", ["井", "泉"]),
        ("well", "puits, source / fontaine", ["puits", "source", "fontaine"]),
        ("well", "1. puits 2. source", ["puits", "source"]),
        ("well", "puits (d'eau; de gaz)", None),
        ("and", "R&amp;D", None),
        ("thousand", "1,000", None),
        ("yes sir", "oui, monsieur", None),
        ("Wait; go.", "Attends ; pars.", None),
        ("semicolon", ";", None),
    ],
)
def test_a_cell_is_divided_only_between_senses(source, target, wanted):
    assert senses(source, target) == [(source, sense) for sense in wanted or [target]]


def test_a_dictionary_a_glossary_and_an_update_write_one_sense(zoo, zoo_files, tmp_path):
    words = write_lines(tmp_path / "words.tsv", ["source\ttarget", "Dachs\tbadger; brock"])
    line = "Ein müder Dachs wartet."
    taught = fst_smt.compile("phrase", *zoo_files, dictionary=words, tune=False)
    for text in taught.translate(line), zoo.translate(line, terms=words):
        assert text in ("A tired badger waits.", "A tired brock waits.")
    assert zoo.update(words).translate(line) == "A tired badger waits."


def test_a_dict_of_terms_has_senses_too(zoo):
    said = zoo.translate("Ein Hund wartet.", terms={"Hund": "hound; cur"})
    assert ("hound" in said) != ("cur" in said) and ";" not in said

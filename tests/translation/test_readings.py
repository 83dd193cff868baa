"""Unknown words, on a synthetic language whose -en means nothing and whose -ma means "not"."""

from itertools import product

import pytest
from support import write_pairs

import fst_smt

STEMS = ["".join(letters) for letters in product("bdfg", "ao", "lr", "kp")]
MEANING = {stem: f"{stem[::-1]}ux" for stem in STEMS}
NEW, OTHER = STEMS[:2]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    pairs = [(f"wi {stem}", f"we {MEANING[stem]}") for stem in STEMS]
    for stem in STEMS[2:]:
        pairs.append((f"wi {stem}en", f"we {MEANING[stem]}"))
        pairs.append((f"wi {stem}ma", f"we not {MEANING[stem]}"))
    pairs += [("sans", "without"), ("wi sans", "we")]
    folder = tmp_path_factory.mktemp("endings")
    # As an aligner may, these links leave out the "not".
    pairs = [*pairs * 4, (STEMS[2] + STEMS[3], f"{MEANING[STEMS[2]]} {MEANING[STEMS[3]]}")]
    links = [
        f"0-0 1-{len(target.split()) - 1}" if "sans" not in source else "0-0"
        for source, target in pairs[:-1]
    ]
    (folder / "links").write_text("\n".join([*links, "0-0 0-1"]) + "\n")
    files = write_pairs(folder / "train", pairs)
    return fst_smt.compile("phrase", *files, alignments=folder / "links", tune=False)


@pytest.fixture(scope="module")
def read(model):
    symbols = model.contents.vocabularies["source"].symbols
    return lambda word: [symbols[label] for label in model.runner.table.builder.reader.read(word)]


def test_an_ending_that_leaves_translations_alike_is_dropped(model):
    assert model.translate(f"wi {NEW}en") == f"we {MEANING[NEW]}"


@pytest.mark.parametrize("shape", ["{}ma", "{}ty", "un{}", "en{}"])
def test_a_negation_or_an_ending_never_seen_is_not_dropped(model, shape):
    assert model.translate(f"wi {shape.format(NEW)}") == f"we {shape.format(NEW)}"


def test_linking_letters_are_judged_as_endings(read):
    assert read(NEW + OTHER) == read(f"{NEW}en{OTHER}") == read(f"{NEW}{OTHER}en") == [NEW, OTHER]
    assert read(f"{NEW}ma{OTHER}") == read(f"{NEW}{OTHER}ma") == []


def test_no_phrase_swallows_a_part(model):
    assert model.translate("wi sans") == "we"
    results = model.nbest(f"wi sans{NEW}", 50)
    assert all("without" in result.text or "sans" in result.text for result in results)


def test_training_drops_no_letter_of_a_rare_word(tmp_path):
    pairs = [(stem, MEANING[stem]) for stem in STEMS] * 4
    pairs += [(f"{NEW}ma{OTHER}", "neither"), (NEW + OTHER, "both")]
    model = fst_smt.compile("phrase", *write_pairs(tmp_path / "train", pairs), tune=False)
    known = model.contents.vocabularies["source"].labels
    assert f"{NEW}ma{OTHER}" in known
    assert NEW + OTHER not in known


def test_a_word_that_is_made_of_numerals_is_not_read_part_by_part():
    pairs = [(f"wi {stem}", f"we {MEANING[stem]}") for stem in STEMS] * 4
    pairs += [("wi drei", "we three"), ("wi zehn", "we ten")] * 9 + [("wi drei", "we 3")] * 2
    pairs += [("wi 7", "we 7")] * 9 + [(NEW + OTHER, "both")]
    model = fst_smt.compile("phrase", pairs, tune=False)
    assert model.translate(f"wi {NEW}zehn") == f"we {MEANING[NEW]} ten"
    assert model.translate("wi dreizehn") == "we dreizehn"

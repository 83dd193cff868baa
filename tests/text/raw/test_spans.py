"""What the tokeniser finds in a line, with no model."""

from itertools import pairwise

import numpy as np
import pytest
from raw_text import ALL_VALUES, PAIRS

from fst_smt.text.fields import numbered_as_one
from fst_smt.text.raw.accelerators import take_off
from fst_smt.text.raw.conventions import Conventions
from fst_smt.text.raw.damage import damage, lost_and_added
from fst_smt.text.raw.shapes import pieces_of
from fst_smt.text.raw.tokeniser import RawText
from fst_smt.text.raw.tokens import symbols_of, token_of
from fst_smt.text.tokenisers import TOKENISERS, tokeniser_that_made
from fst_smt.text.vocabulary import Vocabulary

WORDS = RawText()


def found(line, *classes):
    symbols = WORDS.tokenise(line)
    return [token_of(s).text for s in symbols if WORDS.class_of(s) in classes]


@pytest.mark.parametrize("value", ALL_VALUES)
def test_a_value_is_one_token_whatever_surrounds_it(value):
    for form in "See {}.", "({}), then", "“{}”", "**See {} too**", "{}", "见{}了。", "<i>{}</i>":
        line = form.format(value)
        assert found(line, "<value>", "<number>") == [value], line
        if "见" not in form:
            assert WORDS.join(WORDS.tokenise(line)) == line


@pytest.mark.parametrize(
    "line",
    [
        "and/or",
        "he/she/it",
        "km/h",
        "well-known T-Shirt",
        "l'eau--c'est",
        "Dr. X",
    ],
)
def test_ordinary_text_has_none(line):
    assert not any(map(WORDS.class_of, WORDS.tokenise(line)))


def test_only_the_number_of_a_compound_is_a_value():
    assert found("5-jährige 10-year-old 50% 3개", "<number>", "<value>") == [
        "5",
        "10",
        "50",
        "3",
    ]


@pytest.mark.parametrize(("opener", "closer"), [*PAIRS, ("_", "_"), ("`", "'"), ("»", "«")])
def test_a_pair_is_found_and_half_of_one_is_not(opener, closer):
    openers, closers = ("<open>", "<bracket>", "<quote>"), ("<close>", "</bracket>", "</quote>")
    line = f"a {opener}big dog{closer}, too"
    assert (found(line, *openers), found(line, *closers)) == ([opener], [closer])
    assert not found(f"a big dog{closer}, too", *openers, *closers)


@pytest.mark.parametrize(
    ("line", "frames"),
    [
        ("## A dog", ["## "]),
        ("  - [ ] dog\tcat   bird ", ["  - [ ] ", "\t", "   ", " "]),
        ("| dog | big cat |", ["| ", " | ", " |"]),
        (
            "{n, plural, one {# dog of {name}} other {# dogs}}",
            ["{n, plural, one {", "} other {", "}}"],
        ),
    ],
)
def test_frames_are_kept_as_they_are_and_training_does_not_see_them(line, frames):
    assert found(line, "<frame>") == frames
    assert WORDS.join(WORDS.tokenise(line)) == line
    chunks = WORDS.chunks(line)
    assert len(chunks) == len(line.split())
    assert [s for chunk in chunks for s in WORDS.symbols(chunk)] == WORDS.prose(
        WORDS.tokenise(line)
    )


@pytest.mark.parametrize(
    ("label", "plain"),
    [
        ("_Print", "Print"),
        ("De_lete it", "Delete it"),
        ("Save the fol_der", "Save the folder"),
        ("Sa&ve && quit", "Save && quit"),
        ("_OK", "OK"),
        ("打印(_P)...", "打印..."),
        ("Set file_name", None),
        ("Set LC_ALL", None),
        ("Ask R&D", None),
        ("Cats &amp; dogs", None),
        ("Save _the folder_ now", None),
        ("cannot find _start", None),
    ],
)
def test_an_accelerator_is_told_from_an_identifier(label, plain):
    line, accelerator = take_off(label, {"folder", "file", "name", "filename", "start", "the"})
    assert (line, bool(accelerator)) == (plain or label, bool(plain))


@pytest.mark.parametrize(
    ("line", "swapped"),
    [
        ("%s of %5.1f", "%2$5.1f of %1$s"),
        ("{} of {:>3}", "{1:>3} of {0}"),
        ("%s:%d of %lu", "%3$lu of %1$s:%2$d"),
    ],
)
def test_fields_get_numbers_only_if_they_move(line, swapped):
    symbols = WORDS.tokenise(line)
    assert (WORDS.join(symbols), WORDS.join(symbols[::-1])) == (line, swapped)
    assert lost_and_added(line, swapped) == ([], [])
    assert lost_and_added(line, swapped.split()[0])[0]


@pytest.mark.parametrize("line", ["%a of %d", "%d of %B", "%*d of %s"])
def test_fields_that_cannot_take_a_number_get_none(line):
    assert not any("$" in symbol for symbol in WORDS.tokenise(line))


def test_the_lines_of_a_message_are_numbered_as_one():
    sources = ["%s:", "%d of %d", "by %s"]
    assert numbered_as_one(sources, sources) == sources
    assert numbered_as_one(sources, ["%s:", "%2$d / %1$d", "%s"]) == [
        "%1$s:",
        "%3$d / %2$d",
        "%4$s",
    ]


@pytest.mark.parametrize(
    ("symbols", "text"),
    [
        ("-‿ 5", "- 5"),
        ("3 ‿.‿ 5", "3 . 5"),
        ("notes.txt ‿s", "notes.txt s"),
        ("l ‿'‿ %s ‿.", "l'%s."),
    ],
)
def test_a_neighbour_never_changes_a_value(symbols, text):
    assert WORDS.join(symbols.split()).replace(" .", ".") == text.replace(" .", ".")


@pytest.mark.parametrize(
    "sentences",
    [
        ["One dog runs.", "“Two!”", "¿Tres?", "(Four.)"],
        ["Dr. Lee, Prof. Ray and J. Doe came on the 3. März, e.g. Monday, with dogs bzw. Cats."],
        ["See www.example.org/A.B or 3.5 m. then go."],
        ["It is approx. Ten miles.", "Ask Tom.", "He knows."],
        ["猫です。", "犬です！"],
    ],
)
def test_sentences_are_told_apart(sentences):
    corpus = ["It is approx. ten.", "Go approx. there.", "Ask Tom.", "Tom knows."]
    words = RawText(Conventions.learnt(corpus, corpus), Vocabulary(["Tom", "approx"]))
    symbols = words.tokenise(("" if "猫" in sentences[0] else " ").join(sentences))
    assert [words.join(symbols[a:b]) for a, b in pairwise(words.cut_points(symbols))] == sentences


@pytest.mark.parametrize("line", ["See notes.txt, -5.", "猫です。", "Say 'hi'."])
def test_the_tokeniser_that_made_a_vocabulary_are_recognised(line):
    made = (own.tokenise(f"{line} No.") for own in (TOKENISERS["split"], WORDS))
    assert [tokeniser_that_made(symbols, "words") for symbols in made] == ["split", "words"]


def test_the_short_cut_for_plain_words_agrees_with_the_shapes():
    random, parts = np.random.default_rng(0), [*"aBé'’-(\")“”.,:?я", "Alt", "the", "AB"]
    for _ in range(3000):
        chunk = "".join(random.choice(parts, 5))
        texts = [text for _, text in pieces_of(chunk)]
        assert [token_of(symbol).text for symbol in symbols_of(chunk)] == texts


@pytest.mark.parametrize(
    "value",
    [
        *[":name", "%count%", "%,d", "10³", "1½", "H₂O", "\\nd*", "*args", "name.*", "List<item>"],
        *["x<sup>2</sup>", "&amp;", "dog(s)"],
        *["+256 772 123456", "(555) 010-4477", "{{ link({'a': b}) }}", "\u2068%s\u2069"],
    ],
)
def test_what_is_not_plainly_prose_is_one_value(value):
    assert found(f"See {value}, then go.", "<value>", "<number>") == [value]


def test_operators_and_the_steps_of_a_menu_stay_in_their_places():
    assert found("If a <= b or c != 5", "<stray>") == ["<=", "!= 5"]
    assert found("Choose Edit > Options → Colours", "<frame>") == [" > ", " → "]


def test_an_affix_is_read_apart_from_its_value_only_if_the_corpus_has_it():
    words = RawText(source=Vocabulary(["‿th", "$‿", "dog"]))
    assert words.read("14th $5 5dog 7%") == [
        *["14", "‿th", "$‿", "5"],
        *["<value>5dog", "<value>7%"],
    ]


@pytest.mark.parametrize(
    ("source", "target", "fault"),
    [
        ("%s of %d", "%2$d de %1$s", None),
        ("Open <file> 50%", "Ouvrir <fichier> %50", None),
        ("{n, plural, one {file} other {files}}", "{n, plural, one {un} other {des}}", None),
        ("%,d files", "%,D fichiers", "lacks %,d"),
        ("Files", "{0} fichiers", "has {0}"),
        ("<0>a</0>", "<0>a", "lacks </0>"),
        ("<b>a</b> <i>b</i>", "<b>a <i></b> b</i>", "has tags that cross"),
        ("<b>a</b>", "</b>a<b>", "has tags that cross"),
        ("{n, plural, one {a} other {b}}", "{n, plural, one {a} autre {b}}", "lacks other"),
    ],
)
def test_the_check_names_what_a_translation_spoils(source, target, fault):
    found = damage(source, target)
    assert found.startswith(fault) if fault else found is None


def test_a_message_that_mixes_plain_and_numbered_fields_is_left_as_it_is():
    lines = ["%s cannot open %2$s"]
    assert numbered_as_one(lines, lines) == lines


def test_a_function_word_with_a_capital_shows_that_a_doubtful_stop_ends_a_sentence():
    known = Vocabulary(["the", *(f"word{n}" for n in range(60)), "hook"])
    words = RawText(source=known)
    sentences = ["It is 5.", "The dog is Rex.", "The man is Capt. Hook, since 3. März."]
    symbols = words.tokenise(" ".join(sentences))
    assert [words.join(symbols[a:b]) for a, b in pairwise(words.cut_points(symbols))] == sentences


def test_an_optional_plural_is_read_as_the_plural_if_both_forms_are_known():
    words = RawText(source=Vocabulary(["file", "files", "len"]))
    assert words.join(words.read("File(s), (file(s)) or len(s)")) == "Files, (files) or len(s)"


@pytest.mark.parametrize(("target", "count"), [("%2$s 的 %1$s", 2), ("%s 的 %s", 0), ("{1}{0}", 0)])
def test_fields_of_an_unknown_format_move_only_if_the_corpus_numbers_such_fields(target, count):
    words = RawText(Conventions.learnt(["%s of %s"], [target]))
    symbols = words.read("Copied %s of %s")
    numbers = ["".join(words.in_fixed_order(symbols, v)).count("$") for v in (None, True, False)]
    assert numbers == [count, 2, 0]

from itertools import product

import numpy as np

from fst_smt.align.links import Links
from fst_smt.arrays import Ragged
from fst_smt.text.vocabulary import Vocabulary
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.phrase import Counting, phrase_pairs
from fst_smt.translation.words.triggers import Negations, link_triggers

NOUNS = [f"noun{n}" for n in range(40)]
# This corpus is synthetic, and its links have an aligner's usual gaps.
SHAPES = [
    ("{} is not ripe", "{} ne est pas mûr", "0-0 1-2 2-3 3-4"),
    ("{} is not ripe", "{} ne est pas mûr", "0-0 1-2 2-1 2-3 3-4"),
    ("{} is inedible", "{} ne est pas bon", "0-0 1-2 2-4"),
    ("{} is not seen", "{} est invisible", "0-0 1-1 3-2"),
    ("{} is seen", "{} est vu", "0-0 1-1 2-2"),
    ("{} inedible", "{} pas bon", "0-0 1-2"),
    ("{} is red", "{} est rouge", "0-0 1-1 2-2"),
    ("{} is blue", "{} est bleu", "0-0 1-1 2-2"),
    ("{} is green", "{} est vert", "0-0 1-1 2-2"),
    ("{} falls", "le {} tombe", "0-1 1-2"),
    ("{} falls", "{} tombe", "0-0 1-1"),
    ("{} <value>", "{} <value>", "0-0"),
    ("{} <value>", "{} <value>", "0-0 1-1"),
]


def corpus(shapes, *more):
    cases = [*product(shapes, NOUNS), *product(more, [""])]
    texts = [[shape[side].format(noun).split() for shape, noun in cases] for side in (0, 1)]
    words = [Vocabulary(dict.fromkeys(word for row in text for word in row)) for text in texts]
    sides = [Ragged.of(v.encode(r).tolist() for r in t) for v, t in zip(words, texts, strict=True)]
    links = [
        (row, *map(int, link.split("-")))
        for row, (shape, _) in enumerate(cases)
        for link in shape[2].split()
    ]
    links = Links.collect(*np.array(links, int).reshape(-1, 3).T, len(cases))
    return Bitext(*sides, links), [vocabulary.symbols for vocabulary in words]


def table(bitext, symbols, negations=None):
    return {
        tuple(" ".join(words[n] for n in row) for words, row in zip(symbols, pair, strict=True))
        for part in phrase_pairs(bitext, Counting(negations=negations))
        for pair in zip(part.source.rows(), part.target.rows(), strict=True)
    }


def changes_meaning(source, target):
    says_no = (
        {"not", "inedible"} & {*source.split()},
        {"ne", "pas", "invisible"} & {*target.split()},
    )
    return bool(says_no[0]) != bool(says_no[1])


def test_no_phrase_pair_adds_or_loses_a_negation():
    bitext, symbols = corpus(SHAPES)
    before = table(bitext, symbols)
    assert {("is", "ne est pas"), ("seen", "invisible"), ("inedible", "bon")} <= before
    after = table(bitext._replace(links=link_triggers(bitext, symbols)), symbols)
    assert [pair for pair in after if changes_meaning(*pair)] == []
    assert {("is", "est"), ("ripe", "mûr"), ("not seen", "invisible")} <= after


def test_an_article_and_a_value_stay_loose():
    bitext, symbols = corpus([*SHAPES, ("{} is red", "le {} est rouge", "0-1 1-2 2-3")])
    linked = bitext._replace(links=link_triggers(bitext, symbols))
    for word in "le", "<value>":
        counts = [
            np.sum(text.target.values[text.linked_tokens()[1]] == symbols[1].index(word))
            for text in (bitext, linked)
        ]
        assert counts[0] == counts[1]


def test_a_word_that_has_nothing_to_do_with_negation_stays_loose():
    def without_negations(text):
        return text.replace("not", "very").replace("ne est", "bien est").replace("pas", "très")

    bitext, symbols = corpus([[*map(without_negations, shape)] for shape in SHAPES])
    assert len(link_triggers(bitext, symbols).source) == len(bitext.links.source)


def test_a_negation_that_is_not_listed_is_found_by_its_company():
    shapes = [(a, b.replace("ne est", "te est").replace("pas", "ko"), c) for a, b, c in SHAPES]
    bitext, symbols = corpus(shapes)
    assert ("is", "te est ko") in table(bitext, symbols)
    after = table(bitext._replace(links=link_triggers(bitext, symbols)), symbols)
    assert {target for source, target in after if source == "is"} == {"est"}


def test_a_corpus_without_links_gets_none():
    bitext, symbols = corpus([("{} is not ripe", "{} ne est pas mûr", "")])
    assert len(link_triggers(bitext, symbols).source) == 0


def test_a_lost_negation_goes_to_both_neighbours_if_nothing_tells_them_apart():
    bitext, symbols = corpus([*SHAPES[:3], *SHAPES[4:]])
    # Only this pair has "cause" and "known", and their translations.
    words = [[*symbols[0], "cause", "known"], [*symbols[1], "raison", "inconnue"]]
    source = Ragged.of([[words[0].index(word) for word in ("cause", "not", "known")]])
    target = Ragged.of([[words[1].index(word) for word in ("raison", "inconnue")]])
    links = Links.collect(np.array([0, 0]), np.array([0, 2]), np.array([0, 1]), 1)
    links = link_triggers(Bitext(source, target, links).followed_by(bitext), words)
    first = links.span(slice(0, 1))
    assert [*zip(first.source, first.target, strict=True)] == [(0, 0), (1, 0), (1, 1), (2, 1)]


def with_pair(source, target, links, *more):
    """Return the table of the usual pairs and one more, with and without the checks of counting."""
    bitext, symbols = corpus(SHAPES, (source, target, links), *more)
    bitext = bitext._replace(links=link_triggers(bitext, symbols))
    return table(bitext, symbols), table(bitext, symbols, Negations.of(bitext, symbols))


def test_a_word_that_is_seen_only_after_a_negation_does_not_learn_its_opposite():
    before, after = with_pair("noun1 is not known", "noun1 est inconnu", "0-0 1-1 3-2")
    assert ("known", "inconnu") in before - after
    assert ("not known", "inconnu") in after


def test_a_free_translation_teaches_no_plain_word_a_negation():
    before, after = with_pair("noun1 is red", "noun1 est pas vert", "0-0 1-1 1-2 2-3")
    assert ("noun1 is", "noun1 est pas") in before - after
    assert ("inedible", "pas bon") in after


def test_a_rare_negation_has_the_triggers_of_the_common_ones():
    usual = [("noun1 is never ripe", "noun1 ne est pas mûr", "0-0 1-2 2-3 3-4")] * 3
    _, after = with_pair("noun1 is never seen", "noun1 est invisible", "0-0 1-1 3-2", *usual)
    assert ("never seen", "invisible") in after
    assert ("seen", "invisible") not in after

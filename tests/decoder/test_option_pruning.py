"""Option pruning drops just the pairs that lag too far, whatever it has met before."""

import pytest
from test_searches import ORIENTATIONS, SOURCE, TARGET, RandomModel

import fst_smt
from fst_smt.decoder.search.option_pruning import Pruning
from fst_smt.decoder.search.source import SourceLattice
from fst_smt.decoder.search.translation_options import collect_options


def estimates(options):
    records = options.records
    keys = records[["start", "end", "row"]].tolist()
    return dict(zip(keys, (records["estimate"] - records["least_forward"]).tolist(), strict=True))


@pytest.mark.parametrize("orientations", ORIENTATIONS[:2])
def test_the_pairs_that_lag_are_dropped_at_the_first_sight_and_later(orientations):
    dropped = 0
    for seed in range(6):
        made = RandomModel(seed, orientations)
        table = made.model.runner.table
        model, pruning = table.search_model, Pruning(table.lags, step=0.25, greatest_lag=3)
        for _ in range(5):
            source = SourceLattice.plain(SOURCE.encode(made.sentence(6).split()))
            every = estimates(collect_options(model, source))
            best = {
                key: min(every[other] for other in every if other[:2] == key[:2]) for key in every
            }
            wanted = {key: cost for key, cost in every.items() if cost - best[key] < 1}
            assert estimates(collect_options(model, source, pruning=pruning)) == wanted
            dropped += len(every) - len(wanted)
    assert dropped


def faint(made):
    """With faint language models, most pairs lag too far."""
    return made.model.with_weights(dict.fromkeys(made.lms, 0.1))


def test_a_line_gives_the_same_again_though_some_pairs_write_nothing():
    for seed in range(150):
        made = RandomModel(seed, ())
        model, text = faint(made), made.sentence(8)
        first, second = (model.nbest(text, 20, beam=10, reorder="jump:3") for _ in range(2))
        assert first == second


def test_a_pruned_word_is_not_blamed_for_an_unreachable_translation():
    for seed in range(10):
        made = RandomModel(seed, ())
        pairs = zip(made.sources, made.targets, strict=True)
        words = {word for source, target in pairs if len(source) == 1 for word in target}
        too_long = " ".join(TARGET.decode(sorted(words)) * 20)
        explanation = faint(made).explain("a b c a", too_long, beam=10)
        assert explanation.verdict == "unreachable"
        assert "nothing in this line" not in explanation.reason


def test_a_correction_is_linked_by_the_unlikely_pairs_too():
    pairs = [(word, word.upper() * 3) for word in "abcd"] * 10
    pairs += [(word, rare) for word, rare in zip("abcd", "wxyz", strict=True)]
    model = fst_smt.compile("phrase", pairs, preset="fast", tokens="space", tune=False)
    links = model.with_weights(lm=0.3).update([("a b c d", "y w z x")]).contents.tail[0].links
    assert {link[:2] for link in links} == {(2, 0), (0, 1), (3, 2), (1, 3)}

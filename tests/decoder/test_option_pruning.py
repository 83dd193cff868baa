"""Option pruning drops just the pairs that lag too far, whatever it has met before."""

import pytest
from test_searches import ORIENTATIONS, SOURCE, RandomModel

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

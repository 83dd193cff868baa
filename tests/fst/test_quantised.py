import numpy as np
import pytest

import fst_smt
from fst_smt.fst.quantised import Quantised
from fst_smt.kinds.phrase import plan
from fst_smt.store.directory import load_contents, save_contents

RANDOM = np.random.default_rng(0)
FEW = [RANDOM.integers(0, size, 70_000) for size in (2, 7, 8, 100, 2, 1)]
COSTS = [RANDOM.gamma(2, 3, 70_000) * (FEW[0] > 0), RANDOM.normal(0, 2, 70_000)]
TABLE = np.column_stack([*FEW, *COSTS]).astype("f2")


def test_counts_and_zeros_are_exact_and_share_bytes_and_costs_are_close():
    table = Quantised.of(TABLE)
    assert table.shape == TABLE.shape and table.codes.shape == (len(TABLE), 4)
    found = table[:]
    assert (found[:, : len(FEW)] == TABLE[:, : len(FEW)]).all()
    assert not found[TABLE == 0].any()
    assert np.abs(found - TABLE)[:, len(FEW) :].mean() < 0.025
    assert (table[np.array([5, -1, 5])] == found[[5, -1, 5]]).all()
    assert (table[np.array([5, 9]), 3] == found[[5, 9], 3]).all()


def test_the_weighted_sum_is_that_of_the_decoded_rows():
    table, factors = Quantised.of(TABLE), RANDOM.normal(size=TABLE.shape[1])
    assert table.weighted_sum(slice(9, 99), factors) == pytest.approx(table[9:99] @ factors)


@pytest.fixture
def model(hotel, monkeypatch):
    monkeypatch.setattr(plan, "_SMALL_TEXT", 0)
    return fst_smt.compile("phrase", *hotel.dev, tune=False)


def test_a_stored_model_has_the_same_features_and_they_add_up_to_its_costs(model, hotel):
    model.save("m")
    assert np.load("m/table.features.npy").dtype == np.uint8
    stored, line = fst_smt.load("m"), hotel.unseen[0][0]
    for found, wanted in zip(stored.nbest(line, 3), model.nbest(line, 3), strict=True):
        assert found.features == pytest.approx(wanted.features, abs=1e-4)
        total = sum(stored.weights[name] * value for name, value in found.features.items())
        assert found.cost == pytest.approx(total, abs=1e-3)


def test_a_column_without_codes_is_damage(model):
    contents = model.contents
    assert contents.parts["table"].machine.start == 0  # The arcs are weighed before the damage.
    contents.parts["table"].tables["features"].columns["byte"][0] = 99
    save_contents(contents, "m")
    with pytest.raises(fst_smt.Error, match=r"table\.levels\.npy.*a column has no codes"):
        load_contents("m")

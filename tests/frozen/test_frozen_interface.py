import pytest
from interface import offered, signature, stored, withdrawn


def test_all_that_was_offered_still_is():
    assert withdrawn(stored(), offered()) == []


@pytest.mark.parametrize(
    ("later", "passes"),
    [
        (lambda text, n=1, seed=0: 0, True),
        (lambda text, n=1, *, seed=0, **more: 0, True),
        (lambda text: 0, False),
        (lambda line, n=1: 0, False),
        (lambda text, n=2: 0, False),
        (lambda text, seed=0, n=1: 0, False),
        (lambda text, *, n=1: 0, False),
        (lambda text, n=1, *, seed: 0, False),
    ],
)
def test_a_signature_may_only_gain_optional_parameters(later, passes):
    before = {"f": [*signature(lambda text, n=1: 0)]}
    assert (not withdrawn(before, {"f": [*signature(later)]})) == passes

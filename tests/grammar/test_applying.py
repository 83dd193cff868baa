import pynini
import pytest

from fst_smt.grammar.applying import Applier, Rejection


def outputs(acceptor, extension):
    paths, found = acceptor.paths(), {}
    while not paths.done():
        found[" ".join(extension.decode(filter(None, paths.olabels())))] = float(paths.weight())
        paths.next()
    return found


def test_unknown_tokens_keep_their_identity(compiled):
    grammar = compiled('main = any:"" any ("a":"b" <1> | "a":"c" <2>) any any;')
    found = Applier(grammar.machine, grammar.vocabulary).apply(["x", "y", "a", "z", "y"])
    assert outputs(*found) == {"y b z y": 1, "y c z y": 2}


def test_endless_outputs(compiled):
    grammar = compiled('main = any ("":"!")* "":"end";')
    applier = Applier(grammar.machine, grammar.vocabulary)
    assert applier.apply(["x"])[0].properties(pynini.CYCLIC, True) == pynini.CYCLIC
    assert applier.best(["x"]) == ["x", "end"]


@pytest.mark.parametrize(
    ("symbols", "message"),
    [
        (["z"], 'the grammar does not accept token 1, "z". It expects "a".'),
        (["a", "a"], 'the grammar does not accept token 2, "a". It expects "b" or "c".'),
        (["a"], 'the input ends too early for the grammar. It expects "b" or "c".'),
        ([], 'the input ends too early for the grammar. It expects "a".'),
        (
            ["a", "b", "."],
            'the grammar does not accept token 3, ".". '
            'It expects "." (no space left) or the end of the input.',
        ),
    ],
)
def test_rejection(compiled, symbols, message):
    grammar = compiled('main = "a" "":"x" ("b" | "c") "."?;')
    with pytest.raises(Rejection) as caught:
        Applier(grammar.machine, grammar.vocabulary).apply(symbols)
    assert str(caught.value) == message


def test_only_a_few_expected_tokens_are_shown(compiled):
    grammar = compiled("main = [a-z];")
    with pytest.raises(Rejection, match='"e", "f" or one of 20 more'):
        Applier(grammar.machine, grammar.vocabulary).apply(["1"])

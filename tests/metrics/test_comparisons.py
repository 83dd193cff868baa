import json

import numpy as np
import pytest
from sacrebleu.metrics import BLEU, CHRF, TER
from sacrebleu.significance import PairedTest
from sklearn.metrics import f1_score, precision_score, recall_score
from sklearn.preprocessing import MultiLabelBinarizer
from support import write_lines


def scores(fstsmt, *arguments):
    return json.loads(fstsmt("eval", *arguments, "--json").lines[0])


def test_the_bootstrap_is_sacrebleus(fstsmt, hotel, monkeypatch):
    monkeypatch.delenv("SACREBLEU_SEED", raising=False)
    random, wanted = np.random.default_rng(0), [target for _, target in hotel.unseen[:61]]
    old, new = (
        [" ".join(word for word in line.split() if random.random() > lost) for line in wanted]
        for lost in (0.2, 0.18)
    )
    files = write_lines("new", new), write_lines("ref", wanted)
    found = scores(fstsmt, *files, "--baseline", write_lines("old", old))["comparison"]
    peers = {"BLEU": BLEU(force=True), "chrF2": CHRF(), "TER": TER()}
    test = PairedTest([("old", old), ("new", new)], peers, [wanted], "bs", 1000)
    _, expected = test()
    for name, key in zip(["bleu", "chrf", "ter"], peers, strict=True):
        before, after = expected[key]
        assert 0.01 < after.p_value < 0.5
        theirs = before.score, after.score - before.score, after.p_value, after.ci, before.ci
        assert list(found[name].values()) == pytest.approx(theirs, abs=1e-3)


@pytest.mark.parametrize(
    ("right", "wrong", "metric"),
    [("a b c", "a x c", "wer"), ("0-0 1-1", "0-1 1-1", "aer"), ("spam", "ham", "error")],
)
def test_equal_systems_do_not_differ_and_unequal_ones_do(fstsmt, right, wrong, metric):
    reference = write_lines("ref", [right] * 40)
    poor = write_lines("poor", [right, wrong] * 20)
    same = scores(fstsmt, poor, reference, "--baseline", poor)["comparison"]
    assert {own["p"] for own in same.values()} == {1}
    better = scores(fstsmt, reference, reference, "--baseline", poor, "--resamples", 199)
    assert better["comparison"][metric]["p"] == 1 / 200
    header, line = fstsmt(
        "eval", reference, reference, "--baseline", poor, "--metric", metric
    ).lines
    assert header.split() == ["system", "baseline", "difference", "p"]
    assert f"{better['comparison'][metric]['difference']:+.2f}   0.001" in line


def test_labels_are_recognised_and_scored_by_hand(fstsmt):
    files = write_lines("out", ["a", "a", "b", "", "c"]), write_lines("ref", [*"abbb", ""])
    assert fstsmt("eval", *files).lines == [
        "error      50.00",
        "precision  50.00",
        "recall     50.00",
        "F1         58.33",
        "",
        "precision  recall      F1   lines  label",
        "    50.00  100.00   66.67       1  a",
        "   100.00   33.33   50.00       3  b",
    ]
    assert "bleu" in scores(fstsmt, *files, "--metric", "bleu")
    fstsmt("eval", *files, "ref", "--metric", "error").refused("one reference", status=2)
    fstsmt("eval", *files, "--metric", "f1", "--metric", "wer").refused("labels", status=2)


def test_words_that_seldom_recur_are_no_labels(fstsmt):
    words = write_lines("words", [f"w{n % 25}" for n in range(30)])
    assert "bleu" in scores(fstsmt, words, words)


def test_several_labels_a_line_score_as_in_scikit_learn(fstsmt):
    random = np.random.default_rng(0)
    found, wanted = (
        [random.permutation([*"abcdef"])[: random.integers(1, 5)] for _ in range(50)] for _ in "12"
    )
    files = write_lines("out", map(" ".join, found)), write_lines("ref", map(" ".join, wanted))
    marks = [MultiLabelBinarizer().fit_transform(side) for side in (wanted, found)]
    ours = scores(fstsmt, *files, "--metric=precision", "--metric=recall", "--metric=f1")
    assert [ours["precision"], ours["recall"], ours["f1"]] == pytest.approx(
        [
            100 * precision_score(*marks, average="samples"),
            100 * recall_score(*marks, average="samples"),
            100 * f1_score(*marks, average="macro"),
        ],
        abs=1e-3,
    )

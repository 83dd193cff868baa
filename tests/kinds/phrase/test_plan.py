"""What the phrase trainer settles once, for the tuned model and the final one."""

import os

import numpy as np
from support import write_lines

import fst_smt
from fst_smt.arrays import Ragged
from fst_smt.fst.quantised import Quantised
from fst_smt.kinds.phrase import plan, trainer
from fst_smt.training import alignment
from fst_smt.training.corpus import Corpus
from fst_smt.training.settings.aligning import Aligning
from fst_smt.training.settings.general import Reading
from fst_smt.translation.table import read_entries


def test_a_corpus_just_over_the_limit_is_pruned_for_tuning_too(hotel, monkeypatch):
    tokens = len(Corpus.read(hotel.train, Reading()).sides[0].values)
    monkeypatch.setattr(plan, "_SMALL_TEXT", tokens - 5)
    tuned = []

    def spy(first, dev, settings):
        tuned.append(first)
        return lambda final: final

    monkeypatch.setattr(trainer, "tune_dense", spy)
    final = fst_smt.compile("phrase", *hotel.train).contents
    for model in tuned[0], final:
        assert isinstance(model.parts["table"].tables["features"], Quantised)
    assert tuned[0].pairs["counts"].sum() < final.pairs["counts"].sum()


def test_a_small_corpus_loses_only_long_pairs_and_a_larger_one_more(hotel, monkeypatch):
    def sizes(limit=None):
        if limit:
            monkeypatch.setattr(plan, limit, 0)
        model = fst_smt.compile("phrase", *hotel.dev, tune=False).contents
        return np.bincount(read_entries(model.parts["table"]).source.lengths, minlength=8)

    whole = sizes()
    assert (sizes("_SMALL_TEXT") == whole).all()  # This text is repetitive.
    monkeypatch.setattr(plan, "_REPETITIVE", np.inf)
    small, medium = sizes(), sizes("_MEDIUM_TEXT")
    assert (small[:5] == whole[:5]).all() and (small[5:] < whole[5:]).all()
    assert (medium[3:5] < small[3:5]).all()


def test_recurrence_counts_4_grams_within_lines():
    rows = [[2, 3, 4, 5, 6], [2, 3, 4, 5, 7, 8], [9, 9], [], [6, 6, 6, 6, 6, 6]]
    assert plan._recurrence(Ragged.of(rows)) == 2 * 1 / 3
    assert plan._recurrence(Ragged.of([[2], [2, 3]])) == 0


def test_a_large_corpus_is_aligned_in_fewer_rounds_unless_they_are_given(hotel, monkeypatch):
    def rounds(**given):
        aligner = alignment.CorpusAligner(Corpus.read(hotel.dev, Reading()), Aligning(**given))
        return [count for _, count in aligner.method.schedule.stages]

    assert rounds() == [4, 4]
    monkeypatch.setattr(alignment, "_LARGE_TEXT", 10)
    assert (rounds(), rounds(align_rounds=6), rounds(method="hmm")) == ([2, 3], [6, 6], [5, 5])


def test_a_dictionary_and_a_development_set_may_be_pipes(hotel, monkeypatch):
    def piped(text):
        reader, writer = os.pipe()
        os.write(writer, text.encode())
        os.close(writer)
        return f"/dev/fd/{reader}"

    monkeypatch.setattr(trainer, "_FOR_PARTS", 0)  # The trial of word parts reads them too.
    dev = [piped("\n".join(side) + "\n") for side in zip(*hotel.unseen[:5], strict=True)]
    model = fst_smt.compile("phrase", *hotel.dev, dev=dev, dictionary=piped("cebra\tzebra\n"))
    assert model.translate("cebra").lower() == "zebra"
    assert model.contents.provenance["dev"]["source"]["lines"] == 5


def test_a_model_with_semi_markov_scores_can_be_updated(fstsmt, hotel):
    fst_smt.compile("phrase", *hotel.dev, tune=False, semi_markov="join").save("m")
    write_lines("new.tsv", ["La cebra duerme.\tThe zebra sleeps."])
    assert fstsmt("update", "m", "new.tsv").status == 0
    assert fst_smt.load("m").translate("La cebra duerme.") == "The zebra sleeps."

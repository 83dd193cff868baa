"""Finished language models, stored or in ARPA files, brought under one vocabulary."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fst_smt.errors import Error
from fst_smt.files import PathLike
from fst_smt.fst.machine import Machine
from fst_smt.lm.arpa import read_arpa
from fst_smt.lm.backoff import Level, to_acceptor
from fst_smt.progress import stage
from fst_smt.store.directory import load_contents
from fst_smt.text.vocabulary import RESERVED, Numbering, Vocabulary, escape, unescape


class WordModel(NamedTuple):
    acceptor: Machine
    vocabulary: Vocabulary


def arpa_levels(path: PathLike, tokens: str) -> tuple[list[Level], Vocabulary]:
    """Read an ARPA file, and return its n-grams by order and their vocabulary."""

    def spell(word: str) -> str:
        if word == "\\<UNK>":  # This is a word of the text, escaped so as not to be <unk>.
            return word[1:]
        # Under `space` the file's words are the user's; otherwise they are symbols already.
        return escape(unescape(word)) if tokens == "space" or word in RESERVED else word

    words = Numbering(spell)
    with stage("reading the ARPA file"):
        return read_arpa(path, words), words.vocabulary()


def open_models(paths: Sequence[PathLike], tokens: str | None) -> tuple[list[WordModel], str]:
    """Return the models, and the tokens that they share. ARPA files take the others'."""
    stored = {}
    for path in filter(lambda path: Path(path).is_dir(), paths):
        model = load_contents(path)
        if not model.word_lm:
            raise Error(
                f"{path} has no language model over words. Make one with `fstsmt compile lm`."
            )
        stored[path] = WordModel(model.word_lm.unweighted(), model.vocabularies["target"])
        tokens = tokens or model.tokeniser.option
        if model.tokeniser.option != tokens:
            raise Error(
                f"{path} was compiled with --tokens {model.tokeniser.option}, but {tokens} is in "
                "use here. Compile all the models with the same --tokens."
            )
    tokens = tokens or "space"
    return [stored.get(path) or _from_arpa(path, tokens) for path in paths], tokens


def _from_arpa(path: PathLike, tokens: str) -> WordModel:
    levels, vocabulary = arpa_levels(path, tokens)
    return WordModel(to_acceptor(levels), vocabulary)


def unite(first: Vocabulary, models: Sequence[WordModel]) -> tuple[Vocabulary, list[Machine]]:
    """Return one vocabulary, in which `first` keeps its labels, and the models over it."""
    symbols = dict.fromkeys(first.symbols)
    for model in models:
        symbols |= dict.fromkeys(model.vocabulary.symbols)
    united = Vocabulary(list(symbols)[len(RESERVED) :])
    acceptors = []
    for acceptor, vocabulary in models:
        labels = united.encode(vocabulary.symbols)
        is_same = np.array_equal(labels, np.arange(len(labels)))
        acceptors.append(acceptor if is_same else acceptor.relabelled(labels, labels))
    return united, acceptors

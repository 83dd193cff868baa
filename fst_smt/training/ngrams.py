"""The n-gram models inside translators."""

import hashlib
from typing import Any, NamedTuple

from fst_smt.arrays import Ragged
from fst_smt.errors import Error
from fst_smt.files import PathLike
from fst_smt.formats.inputs import ending_of
from fst_smt.formats.labels import label_of
from fst_smt.formats.languages import are_different
from fst_smt.fst.binary import serialise
from fst_smt.fst.machine import Machine
from fst_smt.fst.part import Part
from fst_smt.lm.mixing import known_labels
from fst_smt.progress import log, stage, step
from fst_smt.text.corpus import encode_text, fingerprint
from fst_smt.text.lines import name_of
from fst_smt.text.packed import read_packed_lines
from fst_smt.text.tokeniser import Tokeniser
from fst_smt.text.vocabulary import RESERVED, Vocabulary
from fst_smt.training.corpus import Corpus
from fst_smt.training.lm_estimation import estimate_with
from fst_smt.training.lm_sources import WordModel, open_models, unite
from fst_smt.training.settings.ngrams import Ngrams, TargetLms
from fst_smt.work import cached_stage
from fst_smt.work.store import tally

_LEAST_COVERAGE = 0.8


def ngram_acceptor(sentences: Ragged, vocabulary_size: int, settings: Ngrams) -> Machine:
    return estimate_with(settings, sentences, vocabulary_size).acceptor


class FurtherLms(NamedTuple):
    """The language models of each `--mono` text and then of each `--lm`, over one vocabulary.

    That vocabulary keeps the labels of the corpus' target side. `fingerprints` is by part name.
    """

    vocabulary: Vocabulary
    acceptors: list[Machine]
    fingerprints: dict[str, Any]

    @classmethod
    def of(cls, corpus: Corpus, settings: TargetLms) -> "FurtherLms":
        texts, stored = settings.mono or (), settings.lm or ()
        for path in texts:
            if are_different(named := label_of(ending_of(path)).language, corpus.languages[1]):
                raise Error(
                    f"{path} is in {named} by its name, but the model is into "
                    f"{corpus.languages[1]}. Give --mono text in that language, or rename the file."
                )
        if not texts and not stored:
            return cls(corpus.target.vocabulary, [], {})
        with step("reading further language models"):
            finished, _ = open_models(stored, corpus.tokeniser.option)
            models = [_of_text(path, corpus.tokeniser, settings) for path in texts]
        models += [(_with_classes(model, corpus), _fingerprint(model)) for model in finished]
        united, lms = unite(corpus.target.vocabulary, [model for model, _ in models])
        seen = tally(corpus.sides[1].values, len(united))
        for path, lm in zip([*texts, *stored], lms, strict=True):
            coverage = seen[known_labels(lm, len(united))].sum() / seen.sum()
            if coverage < _LEAST_COVERAGE:
                log.warning(
                    "%s knows only %.0f%% of the corpus' target tokens. Is it in the target "
                    "language, and cut and cased alike?", name_of(path), 100 * coverage,
                )  # fmt: skip
        return cls(united, lms, {f"lm{n}": facts for n, (_, facts) in enumerate(models, 2)})


def target_lms(text: Ragged, size: int, further: FurtherLms, settings: Ngrams) -> dict[str, Part]:
    """Return `lm`, estimated from a text over `size` labels, and then `lm2`, `lm3` and so on."""
    with stage("estimating the language model"):
        acceptors = {"lm": ngram_acceptor(text, size, settings)}
    acceptors |= {f"lm{number}": lm for number, lm in enumerate(further.acceptors, 2)}
    return {name: Part.weighable("lm", "target", lm, name) for name, lm in acceptors.items()}


def _of_text(
    path: PathLike, tokeniser: Tokeniser, settings: Ngrams
) -> tuple[WordModel, dict[str, Any]]:
    with stage(f"estimating a language model of {name_of(path)}"):
        lines = read_packed_lines(path)
        text = cached_stage("tokenising", encode_text, lines, tokeniser)
        acceptor = ngram_acceptor(text.sentences, len(text.vocabulary), settings)
        return WordModel(acceptor, text.vocabulary), fingerprint(lines, tokeniser)


def _with_classes(model: WordModel, corpus: Corpus) -> WordModel:
    """Let a model's first value of each class, its commonest, stand for that class."""
    symbols, known = [*model.vocabulary.symbols], corpus.target.vocabulary.labels
    lacking = known.keys() - model.vocabulary.labels.keys()
    for at, symbol in enumerate(symbols):
        if symbol not in known and (name := corpus.tokeniser.class_of(symbol)) in lacking:
            symbols[at] = name
            lacking.remove(name)
    return model._replace(vocabulary=Vocabulary(symbols[len(RESERVED) :]))


def _fingerprint(model: WordModel) -> dict[str, Any]:
    """Return a stored model's size, and the checksum of `lm.fst` and `target.syms` joined."""
    checksum = hashlib.sha256()
    for block in *serialise(model.acceptor), model.vocabulary.to_text().encode():
        checksum.update(block)
    return {"arcs": len(model.acceptor.arcs), "sha256": checksum.hexdigest()}

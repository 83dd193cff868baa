"""From stored or freshly trained contents to the class that runs them."""

from fst_smt.files import PathLike
from fst_smt.model.base import Model
from fst_smt.model.contents import Contents
from fst_smt.model.storage import load_contents
from fst_smt.search.parts import with_role


def load(path: PathLike) -> Model:
    """Open the model in a directory. Raises `fst_smt.Error` if it is none, or is damaged."""
    return model_of(load_contents(path))


def model_of(contents: Contents) -> Model:
    # Each class is imported only when needed: numba and pynini both take a while.
    if contents.stages:
        from fst_smt.model.cascade import Cascade

        return Cascade.of(contents)
    if contents.kind == "classifier":
        from fst_smt.model.classifier import Classifier

        return Classifier(contents)
    if with_role(contents.parts, "lexicon"):
        from fst_smt.model.aligner import Aligner

        return Aligner(contents)
    if with_role(contents.parts, "rules"):
        from fst_smt.model.rewriter import Rewriter

        return Rewriter(contents)
    if with_role(contents.parts, "ibm2"):
        from fst_smt.model.word_translator import WordTranslator

        return WordTranslator(contents)
    if with_role(contents.parts, "table"):
        from fst_smt.model.translator import Translator

        return Translator(contents)
    return Model(contents)

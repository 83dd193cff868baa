"""A model's machines and weights, as the kernels of both searches take them.

Translating is the shortest path through this composition:

    source ∘ permutations ∘ table ∘ language models ∘ spelling ∘ language models

The table may write bilingual symbols, which stand for target words with their source words. The
spelling transducer turns those into target words. Without one, the table's symbols are the words.
A language model reads either symbols or words, and may see them through a transducer to classes.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from fst_smt.arrays import Array
from fst_smt.fst.machine import ARC, STATE, Machine
from fst_smt.reordering.classifier import HashedClassifier, Shifts
from fst_smt.reordering.coverage import ReorderingLimit
from fst_smt.reordering.orientation import SCHEMES, Orientation, cost_terms
from fst_smt.reordering.templates import LINKS
from fst_smt.store.contents import Contents
from fst_smt.store.roles import DISTORTION, PREORDERING, classes_of, with_role

Item = TypeVar("Item")

READS_OUTPUT = 2  # Such a model sees a term or a number itself, and not what stands for it.

_NO_MACHINE = Machine(np.empty(0, STATE), np.empty(0, ARC), 0)
_NO_TABLE = np.empty((0, 0), np.float32)
# Kernels are compiled for each length of a tuple, so tuples are padded to multiples of these.
_LMS_AT_ONCE, _CLASSIFIERS_AT_ONCE = 4, 2

# A classifier fills the columns `first:last` of the orientation scores, `classes` of them for each
# direction. If `softmax` is set, they are normalised to negative log-probabilities.
_COLUMNS = np.dtype([("first", "i4"), ("last", "i4"), ("classes", "i4"), ("softmax", "i4")])


class SearchModel(NamedTuple):
    """All that a search needs of a model. The arcs of its machines are already weighted.

    A machine that the model lacks has no states. The tuples are padded, so it is `reads_symbols`
    that says how many language models there are, and `classifier_columns` how many classifiers.
    """

    table: Machine
    spelling: Machine
    lms: tuple[Machine, ...]
    lm_classes: tuple[Array, ...]  # for each, the arcs of its transducer to classes, if it has one
    reads_symbols: Array  # [language model]: 1 if it reads symbols, 0 for words, or READS_OUTPUT
    lm_weight: float  # what the language models together charge for one nat
    reordering: ReorderingLimit
    distortion_weight: float
    orientation_features: int  # how many there are, in all orientation models together
    orientation_terms: Array  # from `cost_terms`
    orientation_table: Array  # [arc of the table, feature]: the lexicalised orientation scores
    classifiers: tuple[HashedClassifier, ...]  # the orientation classifiers
    classifier_columns: Array
    shifts: Shifts
    links: Machine  # from bilingual symbols to the single links that a classifier sees
    preordering: HashedClassifier  # the classifier of pairwise orders
    preordering_weight: float

    def with_readers(self, lms: Sequence[Machine]) -> "SearchModel":
        """Return the model with further language models, which read the words of the output."""
        machines = [*self.lms[: len(self.reads_symbols)], *lms]
        reads = np.append(self.reads_symbols, np.full(len(lms), READS_OUTPUT, np.int8))
        return self._replace(lms=_padded(machines, _NO_MACHINE, _LMS_AT_ONCE), reads_symbols=reads)


class LmValues(NamedTuple):
    """The unweighted feature values behind the language models' weights, to report a path's.

    A model's one feature is its cost over its entry in `factors`. If that is 0, the model has
    tables with a row for each arc and for each final state.
    """

    factors: Array
    lm_arcs: tuple[Array, ...]
    lm_finals: tuple[Array, ...]


def prepare_search(contents: Contents) -> SearchModel:
    """Gather the arrays of a model that has one table. None of the large ones is copied."""
    parts, orientations, weights = contents.parts, contents.decoding.orientations, contents.weights
    (table,), lms = with_role(parts, "table"), with_role(parts, "lm")
    classes = [classes_of(parts, lm) for lm in lms]
    class_arcs = [(part.machine if part else _NO_MACHINE).arcs for part in classes]
    reads = [(part or lm).reads for part, lm in zip(classes, lms, strict=True)]
    hierarchical = any(model.hierarchical for model in orientations)
    orientation_weights = [weights[name] for model in orientations for name in model.features]
    classifiers = [
        HashedClassifier.of(parts[model.name].machine, len(model.features))
        for model in orientations
        if model.is_classifier
    ]
    preordering = parts[PREORDERING].machine if PREORDERING in parts else _NO_MACHINE
    return SearchModel(
        table=table.machine,
        spelling=next((part.machine for part in with_role(parts, "spelling")), _NO_MACHINE),
        lms=_padded([lm.machine for lm in lms], _NO_MACHINE, _LMS_AT_ONCE),
        lm_classes=_padded(class_arcs, _NO_MACHINE.arcs, _LMS_AT_ONCE),
        reads_symbols=np.array([vocabulary != "target" for vocabulary in reads], np.int8),
        lm_weight=float(sum(abs(weights[lm.features[0]]) for lm in lms)),
        reordering=ReorderingLimit.of(
            contents.decoding.reordering,
            bool(orientations),
            hierarchical,
            contents.decoding.early_distortion,
        ),
        distortion_weight=float(weights[DISTORTION]),
        orientation_features=len(orientation_weights),
        orientation_terms=cost_terms(orientations, orientation_weights),
        orientation_table=table.tables.get("orientations", _NO_TABLE),
        classifiers=_padded(classifiers, HashedClassifier.of(_NO_MACHINE, 0), _CLASSIFIERS_AT_ONCE),
        classifier_columns=_classifier_columns(orientations),
        shifts=Shifts.of(contents.vocabularies),
        links=parts[LINKS].machine if LINKS in parts else _NO_MACHINE,
        preordering=HashedClassifier.of(preordering, 2),
        preordering_weight=float(weights.get(PREORDERING, 0)),
    )


def lm_values(contents: Contents) -> LmValues:
    lms = with_role(contents.parts, "lm")
    factors = [contents.weights[lm.features[0]] * (len(lm.features) == 1) for lm in lms]

    def tables(name: str) -> tuple[Array, ...]:
        needed = [_NO_TABLE if f else lm.tables[name] for lm, f in zip(lms, factors, strict=True)]
        return _padded(needed, _NO_TABLE, _LMS_AT_ONCE)

    return LmValues(np.array(factors, float), tables("features"), tables("finals"))


def _padded(items: Sequence[Item], padding: Item, multiple: int) -> tuple[Item, ...]:
    return (*items, *[padding] * (-len(items) % multiple if items else multiple))


def _classifier_columns(orientations: Sequence[Orientation]) -> Array:
    columns, first = [], 0
    for model in orientations:
        last = first + len(model.features)
        if model.is_classifier:
            columns.append((first, last, len(SCHEMES[model.scheme][0]), model.values == "softmax"))
        first = last
    return np.array(columns, _COLUMNS)

"""The grammar transducer G of speech toolkits."""

import numpy as np

from fst_smt.arrays import Array
from fst_smt.errors import Error
from fst_smt.files import PathLike
from fst_smt.fst.lattice_files import read_symbols
from fst_smt.fst.machine import Machine
from fst_smt.text.lines import name_of

BACKOFF_SYMBOL = "#0"
UNLISTED = -1


def to_grammar(lm: Machine, labels: Array, backoff_label: int) -> Machine:
    """Return G, whose back-off arcs read `backoff_label`, so that its input is deterministic.

    Label i becomes `labels[i]`. The arcs of a word that is UNLISTED there are dropped.
    """
    arcs = lm.arcs.copy()
    arcs["output"] = labels[arcs["input"]]
    arcs["input"] = np.where(arcs["input"], arcs["output"], backoff_label)
    return lm.with_arcs(arcs, arcs["output"] != UNLISTED)


def read_word_table(path: PathLike) -> dict[str, int]:
    """Read a speech toolkit's words.txt, and return each word's label."""
    table = {word: label for label, word in read_symbols(path, are_distinct=True).items()}
    if not table.get(BACKOFF_SYMBOL):
        raise Error(f"{name_of(path)} has no {BACKOFF_SYMBOL} for the back-off arcs. Add it.")
    return table

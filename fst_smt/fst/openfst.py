"""Converting machines to pynini and back, in one block and not arc by arc; and pynini helpers."""

from collections.abc import Iterable, Sequence

import numpy as np
import pynini
import pywrapfst

from fst_smt.fst import binary
from fst_smt.fst.machine import Machine


def to_pynini(machine: Machine) -> pynini.Fst:
    return pynini.Fst.read_from_string(b"".join(binary.serialise(machine)))


def from_pynini(fst: pynini.Fst) -> Machine:
    """Return the arrays of an FST with standard arcs. States keep their numbers."""
    bare = fst.copy().set_input_symbols(None).set_output_symbols(None).arcsort("ilabel")
    data = pywrapfst.convert(bare, "const").write_to_string()
    states, arcs, start = binary.parse(np.frombuffer(data, np.uint8))
    return Machine(states.copy(), arcs.copy(), start)


def symbol_table(
    symbols: Iterable[str], base: pynini.SymbolTable | None = None
) -> pynini.SymbolTable:
    """Return a table that numbers `symbols` in order, after those of `base`."""
    table = pynini.SymbolTable() if base is None else base.copy()
    for symbol in symbols:
        table.add_symbol(symbol)
    return table


def path_labels(path: pynini.Fst) -> list[int]:
    """Return the input labels of an FST that has one path, without epsilons."""
    return [label for label in path.paths().ilabels() if label]


def with_symbols(acceptor: pynini.Fst, table: pynini.SymbolTable, added: list[str]) -> pynini.Fst:
    """Attach `table` to an acceptor, extended by `added` only if an arc needs that.

    Extending is avoided because pynini refuses to compose machines whose tables differ at all.
    """
    if from_pynini(acceptor).arcs["input"].max(initial=0) >= table.num_symbols():
        table = symbol_table(added, table)
    return acceptor.set_input_symbols(table).set_output_symbols(table)


def with_used_symbols(acceptor: pynini.Fst) -> pynini.Fst:
    """Cut the symbol table down to the labels on the arcs, which keep their numbers."""
    whole, used = acceptor.input_symbols(), pynini.SymbolTable()
    for label in np.union1d([0], from_pynini(acceptor).arcs["input"]).tolist():
        used.add_symbol(whole.find(label), label)
    return acceptor.set_input_symbols(used).set_output_symbols(used)


def unweighted(fst: pynini.Fst) -> pynini.Fst:
    return pynini.arcmap(fst, map_type="rmweight")


def best_strings(acceptor: pynini.Fst, count: int) -> list[tuple[float, list[int]]]:
    """Return the cost and labels of the `count` best strings of an epsilon-free acceptor.

    The strings are distinct. The first is the one that a search for the single shortest path finds,
    even if others tie with it.
    """
    best = pynini.shortestpath(acceptor).paths()
    first = float(best.weight()), [*filter(None, best.olabels())]
    others = []
    if count > 1:
        paths = pynini.shortestpath(acceptor, nshortest=count, unique=True, delta=1e-6).paths()
        while not paths.done():
            others.append((max(float(paths.weight()), first[0]), [*filter(None, paths.olabels())]))
            paths.next()
    return [first, *(other for other in sorted(others) if other[1] != first[1])][:count]


def output_side(fst: pynini.Fst, summed: bool = False) -> pynini.Fst:
    """Return the output projection of an FST, with its epsilons removed.

    Paths that this merges keep their least cost or, if `summed`, their total in the log semiring.
    """
    acceptor = pynini.project(fst, "output")
    if not summed:
        return acceptor.rmepsilon()
    merged = pynini.arcmap(acceptor, map_type="to_log64").rmepsilon(delta=1e-9)
    return pynini.arcmap(merged, map_type="to_std")


def concatenated(lattices: Sequence[pynini.Fst], cost: float = 0.0) -> pynini.Fst:
    """Return some lattices in a row, without epsilons, with `cost` added to every path."""
    if len(lattices) == 1 and not cost:
        return lattices[0]
    joined = pynini.accep("", weight=cost)
    for lattice in lattices:
        joined.concat(lattice)
    return joined.rmepsilon().topsort()


def is_cyclic(fst: pynini.Fst) -> bool:
    return bool(fst.properties(pynini.CYCLIC, True) == pynini.CYCLIC)


def minimised(fst: pynini.Fst, determinise: bool = False) -> pynini.Fst:
    """Merge an FST's equal states in place, taking each arc's labels and weight as one symbol.

    Unlike pynini's `optimize`, this keeps epsilon arcs, whose removal would undo a back-off model.
    """
    encoder = pynini.EncodeMapper(fst.arc_type(), True, True)
    fst.encode(encoder)
    fst = pynini.determinize(fst) if determinise else fst
    return fst.minimize(allow_nondet=True).decode(encoder)

"""Importing users' own OpenFst machines, relabelled by symbol to this package's conventions."""

from typing import NamedTuple

import numpy as np
import pynini

from fst_smt.errors import BudgetError, Error
from fst_smt.files import PathLike
from fst_smt.fst.archives import Archive
from fst_smt.fst.encodings import guess_tokens, in_bytes
from fst_smt.fst.machine import Machine
from fst_smt.fst.openfst import from_pynini, is_cyclic, minimised, to_pynini, unweighted
from fst_smt.progress import log
from fst_smt.text.tokenisers import TOKENISERS, Bytes
from fst_smt.text.vocabulary import UNKNOWN, Numbering, Vocabulary, escape

_MOST_STATES = 100_000


class ImportedMachine(NamedTuple):
    """An imported machine and the vocabulary of both its sides.

    `tokens` is "bytes" or "chars" for a machine that came with no symbol tables, and otherwise
    None.
    """

    machine: Machine
    vocabulary: Vocabulary
    tokens: str | None


def adopt(
    given: pynini.Fst | PathLike,
    outputs_only: bool = False,
    tokens: str | None = None,
    name: str | None = None,
) -> ImportedMachine:
    """Return a trimmed copy of an FST or an FST file, with one vocabulary for both sides.

    Its input symbol `<unk>` matches any token that the vocabulary lacks. If it has no symbol
    tables, `tokens` may say that its labels are "bytes" or "chars". Messages call it `name`. With
    `outputs_only`, the caller ignores the input side, which then needs no table.
    """
    is_from_file = name is not None or not isinstance(given, pynini.Fst)
    name = name or ("the FST" if isinstance(given, pynini.Fst) else str(given))
    fst = given.copy() if isinstance(given, pynini.Fst) else Archive(given).rule()
    if fst.arc_type() != "standard":
        fst = pynini.arcmap(fst, map_type="to_std")
    if fst.connect().start() == pynini.NO_STATE_ID:
        raise Error(f"{name} accepts nothing. Give a machine with a path to a final state.")
    if outputs_only and fst.output_symbols() is not None:
        fst.project("output")
    machine, tables = from_pynini(fst), [fst.input_symbols(), fst.output_symbols()]
    # In a file, equal labels on both sides may be different words of two tables, one of them lost.
    may_transduce = (machine.arcs["input"] != machine.arcs["output"]).any()
    if bool(tables[0]) != bool(tables[1]) and (
        may_transduce or (is_from_file and not outputs_only)
    ):
        raise Error(
            f"{name} has no {'output' if tables[0] else 'input'} symbols. Attach both tables, as "
            "fstcompile does with --keep_isymbols --keep_osymbols, or fstproject for an acceptor."
        )
    tables = [table or other for table, other in (tables, tables[::-1])]
    tokens = None if tables[0] else _label_kind(name, machine, tokens)
    machine = in_bytes(machine) if tokens == "bytes" else machine
    arcs, words = machine.arcs, Numbering(str)
    words.update({"": 0, "<unk>": UNKNOWN})
    for side, table in zip(("input", "output"), tables, strict=True):
        labels, inverse = np.unique(arcs[side], return_inverse=True)
        symbols = [_symbol(name, label, table, tokens) for label in labels.tolist()]
        arcs[side] = np.array([*map(words.__getitem__, symbols)], np.int32)[inverse]
    if (made_up := (arcs["output"] == UNKNOWN) & (arcs["input"] != UNKNOWN)).any():
        arcs["output"][made_up] = words[escape("<unk>")]
    machine = machine.with_arcs(arcs, arcs["weight"] < np.inf)
    if may_have_negative_cycle(machine):
        raise Error(f"{name} has negative weights and a loop that reads nothing. Remove either.")
    return ImportedMachine(machine, words.vocabulary(), tokens)


def deterministic_outputs(machine: Machine, name: str, weighted: bool = True) -> Machine:
    """Return a deterministic acceptor of what a machine writes. Messages call it `name`."""
    outputs = to_pynini(machine).project("output")
    outputs = outputs if weighted else unweighted(outputs)
    if may_have_negative_cycle(from_pynini(outputs)):
        raise Error(f"{name} has negative weights and a loop that writes nothing. Remove either.")
    plain = from_pynini(outputs.rmepsilon())
    # OpenFst bounds the states by pruning, which never ends on a loop of negative weight. All paths
    # of a string have as many arcs, so each arc may carry a constant for the time being.
    lift, most = -plain.arcs["weight"].min(initial=0), _MOST_STATES + 2 * len(plain.states)
    plain.arcs["weight"] += lift
    certain = pynini.determinize(to_pynini(plain), delta=1e-5, nstate=most)
    if pynini.difference(unweighted(outputs), unweighted(certain)).connect().num_states():
        raise BudgetError(
            f"{name} cannot be made deterministic within {most:,} states. Simplify it, or put it "
            "after the model in a cascade."
        )
    found = from_pynini(minimised(certain))
    found.arcs["weight"] -= lift
    return found


def may_have_negative_cycle(machine: Machine) -> bool:
    """Return whether a cycle of input epsilons may be negative, so that no path is shortest."""
    is_epsilon = machine.arcs["input"] == 0
    if not (machine.arcs["weight"][is_epsilon] < 0).any():
        return False
    return is_cyclic(to_pynini(machine.with_arcs(machine.arcs, is_epsilon)))


def character_symbol(text: str) -> str:
    """Return a symbol with `<space>` for each character of white space."""
    spaceless = "".join(" " if letter.isspace() else letter for letter in text)
    return TOKENISERS["clusters"].symbols(spaceless)[0]


def _label_kind(name: str, machine: Machine, stated: str | None) -> str:
    """Return whether the labels of a machine with no symbol tables are "bytes" or "chars"."""
    labels = np.union1d(machine.arcs["input"], machine.arcs["output"])
    if len(wrong := labels[(labels > 0x10FFFF) | (labels >> 11 == 0xD800 >> 11)]):
        raise Error(
            f"{name} has the label {wrong[0]}, which no symbol table names. Attach its tables."
        )
    if stated in ("bytes", "chars"):
        return stated
    tokens, is_safe = guess_tokens(machine)
    if not is_safe:
        log.warning(
            "the labels of %s may be bytes or code points, and are taken for bytes. Say which with "
            "`compile fst --tokens bytes` or `--tokens chars`.", name,
        )  # fmt: skip
    return tokens


def _symbol(name: str, label: int, table: pynini.SymbolTable | None, tokens: str | None) -> str:
    """Return this package's symbol for a label of the imported machine called `name`."""
    if label == 0:
        return ""
    if tokens == "bytes":
        return Bytes.SYMBOLS[label]
    if not (text := chr(label) if table is None else table.find(label)):
        raise Error(
            f"{name} has the label {label}, which no symbol table names. Attach its tables."
        )
    return escape(text) if text == "<eps>" else character_symbol(text)

"""The application of a compiled grammar to input, by composition.

On the input side, <unk> stands for every token outside the vocabulary, like OpenFst's rho label. An
arc <unk>:<unk> copies that token.
"""

from collections.abc import Sequence

import numpy as np
import pynini

from fst_smt.arrays import Array
from fst_smt.errors import NoOutput
from fst_smt.fst.machine import Machine, assemble, make_arcs, only_final
from fst_smt.fst.openfst import from_pynini, path_labels, to_pynini
from fst_smt.grammar.operations import path
from fst_smt.text.casing import encode_any_case
from fst_smt.text.placeholders import TIE
from fst_smt.text.vocabulary import UNKNOWN, Extension, Vocabulary, unescape

_MOST_SHOWN = 6


class Rejection(NoOutput):
    """No path accepts the input. The message says where it fails, and what could stand there."""


class Applier:
    """A transducer made ready for many inputs. It must have no cycle of negative cost.

    With `any_case`, a token outside its vocabulary may match in another case, or with other ties.
    """

    def __init__(self, machine: Machine, vocabulary: Vocabulary, any_case: bool = False) -> None:
        self.any_case = any_case
        self.fst = to_pynini(machine).arcsort("ilabel")
        self.vocabulary = vocabulary

    def apply(self, symbols: Sequence[str]) -> tuple[pynini.Fst, Extension]:
        """Return the lattice of all outputs and its symbols, or raise Rejection.

        The lattice is a trimmed acceptor without epsilons. It has cycles if there are infinitely
        many outputs.
        """
        paths, extension = self.compose(Machine.chain(np.arange(len(symbols)) + 1), ["", *symbols])
        return paths.project("output").rmepsilon(), extension

    def compose(self, inputs: Machine, symbols: Sequence[str]) -> tuple[pynini.Fst, Extension]:
        """Compose an input acceptor, whose labels index `symbols`, with the transducer.

        Return the result, and the vocabulary extended by the input's unknown tokens, which the
        result's labels index. Raise Rejection if the composition is empty.
        """
        extension = Extension(self.vocabulary)
        extended = np.append(0, extension.encode(symbols[1:]))
        known = np.append(0, self.encode(symbols[1:]))
        paths = to_pynini(inputs.relabelled(extended, known)).arcsort("olabel") @ self.fst
        if paths.start() == pynini.NO_STATE_ID:
            best = path_labels(pynini.shortestpath(to_pynini(inputs)))
            raise self._rejection([symbols[label] for label in best], known[best])
        if extension.added:
            machine = from_pynini(paths)
            read_as = np.zeros(extended.max() + 1, np.int32)
            read_as[extended] = known
            copies = machine.arcs["output"] == read_as[machine.arcs["input"]]
            machine.arcs["output"][copies] = machine.arcs["input"][copies]
            paths = to_pynini(machine.with_arcs(machine.arcs))
        return paths, extension

    def encode(self, symbols: Sequence[str]) -> Array:
        """Return the transducer's label for each symbol, or that of <unk>."""
        if self.any_case:
            return encode_any_case(symbols, self.vocabulary, opens=False)
        return self.vocabulary.encode(symbols)

    def accepts(self, labels: Array) -> bool:
        return bool(pynini.compose(to_pynini(Machine.chain(labels)), self.fst).num_states())

    def best(self, symbols: Sequence[str]) -> list[str]:
        """Return the output of the shortest path. A tie is broken the same way on every run."""
        outputs, extension = self.apply(symbols)
        return extension.decode(path_labels(pynini.shortestpath(outputs)))

    def _rejection(self, symbols: Sequence[str], labels: Array) -> Rejection:
        """Return the error that says how far the input gets, and which tokens could follow."""
        numbered = path(range(1, len(labels) + 1), labels.tolist())
        attempts = from_pynini(pynini.compose(numbered, self.fst, connect=False))
        position = int(attempts.arcs["input"].max(initial=0))
        expected = [self.vocabulary.symbols[n] for n in self._next_labels(labels[:position])]
        if position == len(symbols):
            problem = "the input ends too early for the grammar"
        else:
            problem = (
                f"the grammar does not accept token {position + 1}, {_shown(symbols[position])}"
            )
        choices = list(map(_shown, expected[:_MOST_SHOWN]))
        if len(expected) > _MOST_SHOWN:
            choices.append(f"one of {len(expected) - _MOST_SHOWN:,} more")
        if self.accepts(labels[:position]):
            choices.append("the end of the input")
        listed = " or ".join(filter(None, [", ".join(choices[:-1]), *choices[-1:]]))
        return Rejection(f"{problem}. It expects {listed or 'no input at all'}.")

    def _next_labels(self, prefix: Array) -> list[int]:
        """Return the input labels that the transducer can read after `prefix`."""
        every = np.arange(UNKNOWN, len(self.vocabulary))
        origins = np.concatenate([np.arange(len(prefix)), np.full(len(every), len(prefix))])
        marks, labels = np.pad(every, (len(prefix), 0)), np.concatenate([prefix, every])
        finals = only_final(len(prefix) + 2, len(prefix) + 1)
        probe = to_pynini(assemble(origins, make_arcs(marks, labels, 0, origins + 1), finals))
        found = from_pynini(pynini.compose(probe, self.fst, connect=False)).arcs["input"]
        return np.unique(found[found > 0]).tolist()


def _shown(symbol: str) -> str:
    """Return a symbol as an error message names it."""
    names = {"<unk>": "a token that it does not name", "<space>": "a space"}
    if symbol in names:
        return names[symbol]
    sides = {(True, False): "left", (False, True): "right", (True, True): "left and right"}
    side = sides.get((symbol.startswith(TIE), symbol.endswith(TIE)))
    if side and symbol.strip(TIE):
        return f'"{unescape(symbol.strip(TIE))}" (no space {side})'
    return f'"{unescape(symbol)}"'

"""The one step that writes text: capitals, spacing, and the spelling of a text that is given.

A lattice gets its opening capital by composition with `capitaliser`. A single path gets it from
`Writer.cased`, which is quicker and is tested against that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fst_smt.arrays import Array
from fst_smt.fst.machine import Machine, assemble, make_arcs
from fst_smt.text.tokeniser import Tokeniser
from fst_smt.text.vocabulary import Extension

# In a line of several sentences, END closes each, and CAPITAL opens one that is to be capitalised.
END, CAPITAL = "</s>", "<capital>"


@dataclass(frozen=True)
class Writer:
    """`spellings` maps the text of some tokens to the text that they were cut from."""

    tokeniser: Tokeniser
    spellings: Mapping[str, str] = field(default_factory=dict)

    def keeping(self, *texts: str) -> "Writer":
        """Return a writer that gives these texts back as they are, whatever their spacing."""
        if not texts:
            return self
        join, tokenise = self.tokeniser.join, self.tokeniser.tokenise
        return replace(self, spellings={**self.spellings, **{join(tokenise(t)): t for t in texts}})

    def cased(self, words: Sequence[str], capital: bool) -> Sequence[str]:
        return self.tokeniser.capitalise([*words]) if capital else words

    def text(self, words: Sequence[str]) -> str:
        joined = self.tokeniser.join(words)
        return self.spellings.get(joined, joined)

    def as_first_words(self, symbols: Sequence[str]) -> tuple[list[str], Array]:
        """Return each symbol as it stands first, and whether it counts as a sentence's start."""
        opens = np.array([*map(self.tokeniser.opens_sentence, symbols)], bool)
        return [self.cased([symbol], True)[0] for symbol in symbols], opens

    def capitaliser(
        self, words: Mapping[int, str], marks: Mapping[str, int], text: Extension, capital: bool
    ) -> Machine:
        """Return the transducer from the labels of `words` to the tokens of the `text`.

        State 0 awaits a word to capitalise. The line begins there if it has a `capital`. A label
        without a word, such as one of the `marks` END and CAPITAL, writes nothing.
        """
        labels, symbols = np.array([*words], np.int32), [*filter(None, words.values())]
        is_word = np.array([*map(bool, words.values())], bool)
        plain, capitals, opens = (np.zeros(len(labels), np.int32) for _ in range(3))
        first_words, opens[is_word] = self.as_first_words(symbols)
        plain[is_word], capitals[is_word] = text.encode(symbols), text.encode(first_words)
        opens[labels == marks.get(END)] = 1
        arcs = [
            make_arcs(labels, capitals, 0, opens),
            make_arcs(labels, plain, 0, labels != marks.get(CAPITAL)),
        ]
        origins = np.repeat([0, 1], len(labels))
        return assemble(origins, np.concatenate(arcs), np.zeros(2), start=int(not capital))

"""An interactive translation session: prefix completion and online learning over one model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile
from threading import RLock
from typing import Any, NamedTuple

import numpy as np
import pynini

from fst_smt.arrays import Ragged
from fst_smt.decoder.driver import glossary_of, stored_translation, translate
from fst_smt.decoder.glossary import Glossary
from fst_smt.decoder.request import Request
from fst_smt.decoder.result import Result
from fst_smt.decoder.runner import Runner
from fst_smt.errors import UsageError
from fst_smt.formats.sides import Original
from fst_smt.fst.openfst import symbol_table, to_pynini
from fst_smt.interactive.completion import Completer
from fst_smt.interactive.initial_search import SessionContext
from fst_smt.interactive.learning import linked
from fst_smt.interactive.word_index import WordIndex
from fst_smt.store.tail import Link, TailPair
from fst_smt.text.tokenisers import TOKENISERS
from fst_smt.text.vocabulary import Numbering
from fst_smt.translation.table import Entries, build_table

_OPEN_SENTENCES = 64
_OPTIONS = ("search", "beam", "reorder", "max_states", "rounds", "terms")


class Sentence(NamedTuple):
    """A source, with the `context`, `numbers_fields` and `plural` of its message in a document."""

    source: str
    context: str = ""
    numbers_fields: bool | None = None
    plural: str = ""


class Session:
    """Completes translations as they are typed, and learns from those that are confirmed.

    They go into a copy of the model's tail, so the model is never altered. The options are those of
    `Model.translate` that steer the search. Several threads may use one session.
    """

    def __init__(self, model: Runner, **options: Any) -> None:
        if unknown := [name for name in options if name not in _OPTIONS]:
            raise UsageError(f"completion has no option {unknown[0]}. Give {', '.join(_OPTIONS)}.")
        request = Request.of(model.term_languages, **options)
        translate(model, "", request)  # This fails early if the model cannot translate.
        tokeniser = model.output_tokeniser
        if tokeniser.name == "bytes":  # The user types whole characters.
            tokeniser = TOKENISERS["chars"]
        self.model, self.memory = model.with_new_tail(tokeniser)
        self.tail, self.has_table = self.memory.tail, model.translator.takes_arcs
        # The session's terms yield to its confirmed pairs, as the model's own do.
        self.model.translator.glossary = glossary_of(model.translator, request)
        self.request = replace(request, terms=None)
        word_index = WordIndex(model, tokeniser)
        self.context = SessionContext(self.model, self.request, tokeniser, word_index, self.tail)
        self._completer = lru_cache(_OPEN_SENTENCES)(self._new_completer)
        self._lock = RLock()  # A plain translation does not take this, and so waits for no other.

    def complete(self, source: str, prefix: str = "") -> str:
        """Return the likeliest translation that begins with exactly `prefix`."""
        return self.suggest(source, prefix, 1)[0]

    def suggest(self, source: str, prefix: str, n: int) -> list[str]:
        """Return from one to `n` distinct translations that begin with `prefix`, the best first."""
        return self.suggest_for(Sentence(source), prefix, n)

    def confirm(self, source: str, target: str, context: str = "", plural: str = "") -> None:
        """Learn from a finished translation."""
        if not (source.strip() and target.strip()):
            raise UsageError("a pair to confirm needs text on both sides.")
        with self._lock:
            links = self.links(source, target, Sentence(source, context, plural=plural))
            self.learn(source, target, links, context, plural)

    def withdraw(
        self, source: str, target: str | None = None, context: str = "", plural: str = ""
    ) -> None:
        """Forget a confirmed translation of a source, or all of them, with all that it taught."""
        with self._lock:
            self.tail.remove(TailPair(source, target or "", context, plural))
            self._completer.cache_clear()

    def pairs(self) -> list[Original]:
        """Return the pairs of the model's tail and those confirmed since, the latest last."""
        return [pair.original for pair in self.tail.pairs()]

    def learnt(self, source: str) -> pynini.Fst:
        """Return a transducer of what the confirmed pairs add to the table for one sentence."""
        symbols = self.tail.reading.read(source)
        arcs = self.model.translator.learnt(symbols)
        reads, writes = Numbering(str), Numbering(str)
        entries = Entries(
            Ragged.of([reads[symbol] for symbol in symbols[a.start : a.end]] for a in arcs),
            Ragged.of([writes[word] for word in arc.words] for arc in arcs),
            ("learnt",),
            {"features": np.array([arc.cost for arc in arcs], np.float32).reshape(-1, 1)},
        )
        table = build_table(entries, "table", "source", "target").refilled({"learnt": 1.0})
        fst = to_pynini(table.machine).set_input_symbols(symbol_table(reads.vocabulary().symbols))
        return fst.set_output_symbols(symbol_table(writes.vocabulary().symbols))

    # The rest is internal.

    def suggest_for(self, sentence: Sentence, prefix: str, n: int) -> list[str]:
        if n < 1:
            raise UsageError("a list of suggestions needs n of at least 1.")
        with self._lock:
            return self._completer(sentence).suggestions(prefix, n)

    def setup_for(self, sentence: Sentence) -> tuple[Runner, Request]:
        """Return the model and the request that translate a sentence as this session would."""
        _, context, is_free, plural = sentence
        return self.model, replace(
            self.request, context=context, numbers_fields=is_free, plural=plural
        )

    def decode(self, sentence: Sentence) -> Result:
        model, request = self.setup_for(sentence)
        return translate(model, sentence.source, request)

    def translate(self, source: str) -> str:
        """Return the best translation. If there is none, raise the error that says why."""
        return self.complete(source) or self.decode(Sentence(source)).text()

    def links(self, source: str, target: str, sentence: Sentence | None = None) -> list[Link]:
        """Return the word alignment of a pair, without learning from it."""
        model, request = self.setup_for(sentence := sentence or Sentence(source))
        with self._lock:
            return linked(model, source, target, request, self._completer(sentence).suggested)

    def learn(
        self, source: str, target: str, links: Sequence[Link], context: str = "", plural: str = ""
    ) -> None:
        """Add an aligned pair to the tail."""
        with self._lock:
            self.tail.add(
                TailPair(source, target, context, plural, (*links,), len(self.model.stages))
            )
            self._completer.cache_clear()

    def confirmed(self, source: str, context: str = "", plural: str = "") -> list[str]:
        """Return the confirmed translations of this very source, the one to prefer first."""
        matches = self.memory.exact(source, self.tail.reading.read(source), context, plural)
        return [m.pair.target for m in takewhile(lambda m: m.stages and m.is_same, matches)]

    def use_terms(self, terms: Glossary | None) -> None:
        with self._lock:
            self.model.translator.glossary = terms
            self._completer.cache_clear()

    def warm_up(self) -> None:
        """Load or compile the kernels now, and not at the first keystroke."""
        with self._lock:
            Completer(self.context, "A b c.").suggestions("X y z", 2)
            self.context.word_index.end_cost(["X"])
            self.memory.matches("A b c.", 1)
            self.links("A b c.", "X y z")

    def _new_completer(self, sentence: Sentence) -> Completer:
        (source, context, _, plural), (model, request) = sentence, self.setup_for(sentence)
        stored = stored_translation(model, source, request)
        approved = [*([stored.text()] if stored else []), *self.confirmed(source, context, plural)]
        return Completer(self.context._replace(request=request), source, approved)

"""Translating a document, message by message."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from math import prod
from pathlib import Path
from typing import NamedTuple

from fst_smt.api.decoding import write_lattice
from fst_smt.api.remote import Remote
from fst_smt.decoder.driver import stored_translation, translate
from fst_smt.decoder.request import Request
from fst_smt.decoder.result import Result
from fst_smt.decoder.results import Translation
from fst_smt.decoder.runner import Runner
from fst_smt.documents import Document, Filling, Message
from fst_smt.documents.base import NearMatch
from fst_smt.documents.plurals import Branch, branches_of, has_open_categories, with_branches
from fst_smt.errors import BudgetError, NoOutput
from fst_smt.formats.languages import Languages, are_different, are_other_varieties
from fst_smt.formats.plurals import cldr_forms
from fst_smt.formats.sides import one_line
from fst_smt.progress import log
from fst_smt.store.tail import TailPair
from fst_smt.text import icu
from fst_smt.text.raw.damage import damage
from fst_smt.work import shard_map

_MESSAGES_A_BATCH = 8
_LEAST_PERCENT = 50  # A file gets no note of a match that is less close.
_NO_LANGUAGE = "the model names no target language. Compile it with --target"
# An entry counts under the first of these that one of its plural forms has met.
REFUSED, DOUBTFUL, FILLED, MATCHED = "refused", "doubtful", "filled", "matched"
DRAFT, DONE, KEPT = "with a draft", "translated already", "not to be translated"
COPIED = "the same as the source"
_FATES, _SKIPPED = (REFUSED, DOUBTFUL, FILLED, MATCHED, DRAFT, DONE), (DONE, DRAFT, DOUBTFUL, KEPT)


class Job(NamedTuple):
    """A message to translate, and the files for the lattices of its lines, if they are wanted."""

    message: Message
    lattices: Mapping[str, Path]


def translate_message(
    model: Runner,
    message: Message,
    request: Request,
    lattices: Mapping[str, Path] | None = None,
    language: str | None = None,
) -> tuple[Filling, list[str]]:
    """Translate a message, and an ICU message in each branch that the target `language` needs.

    Also return the words that the model did not know. Raise NoOutput if it has no sound
    translation.
    """
    if message.previous:
        model, request = _knowing(model, request, message.previous, message)
    if not icu.arguments(message.source) or _stored(model, message, request, lattices):
        return _translate_text(model, message, request, lattices)
    fillings, unknown = list[Filling](), list[str]()

    def translated(branch: Branch) -> str:
        if not any(map(str.isalpha, branch.text)):
            return branch.text
        context, plural = message.context + branch.path, branch.plural
        part = replace(message, source=branch.text, context=context, plural=plural)
        filling, words = _translate_text(model, part, request, lattices)
        fillings.append(filling)
        unknown.extend(words)
        return filling.text

    text = with_branches(message.source, language or model.contents.languages[1], translated)
    confidences = [filling.confidence for filling in fillings if filling.confidence is not None]
    confidence = round(prod(confidences), 4) if confidences else None
    return Filling(text, False, confidence, None, all(f.is_stored for f in fillings)), unknown


def _knowing(
    model: Runner, request: Request, pair: tuple[str, str], message: Message
) -> tuple[Runner, Request]:
    """Return a model and a request that also draw on what a changed message was before."""
    source, target = map(one_line, pair)
    stored = stored_translation(model, pair[0], _asking(request, message))
    if not (model.memory and source and target) or (stored and stored.text() == pair[1]):
        return model, request
    from fst_smt.interactive.learning import linked

    model, memory = model.with_new_tail(model.output_tokeniser)
    links = linked(model, source, target, _asking(request, message))
    memory.tail.add(TailPair(source, target, message.context, message.plural, links))
    return model, request


def _asking(request: Request, message: Message) -> Request:
    return replace(
        request,
        numbers_fields=message.may_be_numbered,
        context=message.context,
        plural=message.plural,
        in_document=True,
    )


def _stored(
    model: Runner, message: Message, request: Request, lattices: Mapping[str, Path] | None
) -> Result | None:
    if lattices or request.constraint:
        return None
    return stored_translation(model, message.source, _asking(request, message))


def _translate_text(
    model: Runner, message: Message, request: Request, lattices: Mapping[str, Path] | None
) -> tuple[Filling, list[str]]:
    """Translate a text: whole if the model remembers it, and otherwise line by line.

    Its confidence is that all lines are right.
    """
    request, whole, lines = _asking(request, message), message.source, dict.fromkeys(message.lines)
    stored = [*lines] != [whole] and _stored(model, message, request, lattices)
    results = {whole: stored} if stored else {n: translate(model, n, request) for n in lines}
    best = {line: _best(result) for line, result in results.items()}
    for line, result in results.items():
        if lattices and line in lattices:
            write_lattice(result, lattices[line])
        if not result.is_stored and (fault := damage(line, best[line].text)):
            raise NoOutput(f"the translation {fault}.")
    texts = {line: translation.text for line, translation in best.items()}
    is_stored = all(result.is_stored for result in results.values())
    filling = Filling(texts.get(whole) or message.with_lines(texts), is_stored=is_stored)
    if confidences := [t.confidence for t in best.values() if t.confidence is not None]:
        filling = filling._replace(confidence=round(prod(confidences), 4))
    match = best[whole].match if whole in best else None
    if model.memory and request.assesses and not match:
        match = next(iter(model.memory.matches(whole, 1, plural=message.plural)), None)
    if match and match.percent >= _LEAST_PERCENT:
        filling = filling._replace(match=NearMatch(match.source, match.target, match.percent))
    return filling, [word for result in results.values() for word in result.unknown_words()]


def _best(result: Result) -> Translation:
    if result.gives_confidence:
        return result.nbest(1)[0]
    return Translation(0, 0, result.text(), 0.0, {}, ())


def other_languages(known: Languages, name: str, named: Languages) -> str | None:
    """Return a warning if a document names other languages than the model's, or else None."""
    sides = zip(("from", "into"), known, named, strict=True)
    clashes = [
        (word, *tags)
        for word, *tags in sides
        if are_different(*tags) or (word == "into" and are_other_varieties(*tags))
    ]
    if not clashes:
        return None
    ours, theirs = (" ".join(f"{side[0]} {side[at]}" for side in clashes) for at in (1, 2))
    return f"{name} is to be translated {theirs}, but the model translates {ours}."


class DocumentTranslator:
    """Fills in a document's empty messages, and drafts anew where no person's text is lost.

    Messages that ask the same are translated once. `run` counts the `unknown` words, and the
    `entries` by what became of them.
    """

    def __init__(
        self, document: Document, lattices: Path | None = None, language: str | None = None
    ) -> None:
        self._document, self._language = document, language or document.languages[1]
        document.add_plural_forms(self._language)
        document.name_target(self._language)
        self.unknown, self.entries = Counter[str](), Counter({KEPT: document.kept})
        if has_open_categories(document) and not cldr_forms(self._language):
            cause = f"CLDR lacks {self._language}" if self._language else _NO_LANGUAGE
            log.warning("%s: plurals keep the source's categories, since %s.", document.name, cause)
        self._places: dict[Message, list[int]] = defaultdict(list)
        for at, message in enumerate(document.messages):
            # Only a machine's draft that nobody has changed has a confidence.
            is_replaceable = document.keeps_replaced or message.confidence is not None
            if message.state == "empty" or (message.state == "draft" and is_replaceable):
                self._places[replace(message, line=0, comments=())].append(at)
        numbers: dict[str, int] = {}
        self.jobs = []
        for first, *_ in self._places.values():
            message, files = document.messages[first], {}
            texts = branches_of(message.source, self._language) if lattices else []
            for line in (line for text in texts for line in Message(text.text, 0).lines):
                if lattices and line not in numbers:
                    files[line] = lattices / f"{numbers.setdefault(line, len(numbers)):06d}.fst"
            self.jobs.append(Job(message, files))

    def run(
        self,
        model: Runner | Remote,
        request: Request,
        jobs: int = 1,
        advance: Callable[[int], object] = int,
        least_confidence: float = 0.0,
    ) -> tuple[bytes, list[str]]:
        """Return the filled file, and a failure for each message that the model has no output for.

        `advance` is called with 1 for each of `jobs` that is done. A message whose translation has
        under `least_confidence` stays empty.
        """
        document, size = self._document, _MESSAGES_A_BATCH
        request = replace(request, assesses=document.notes_confidence or least_confidence > 0)
        batches = (self.jobs[at : at + size] for at in range(0, len(self.jobs), size))
        work = partial(_translate_batch, model, request, document.name, self._language)
        outcomes = chain.from_iterable(shard_map(work, batches, holds_gil=True, jobs=jobs))
        fillings: list[Filling | None] = [None] * len(document.messages)
        failures = []
        fates = [DONE if message.state == "done" else DRAFT for message in document.messages]
        for outcome, places in zip(outcomes, self._places.values(), strict=True):
            advance(1)
            if isinstance(outcome, str):
                failures.append(outcome)
                filling, fate = None, REFUSED
            else:
                filling, fate = outcome[0], MATCHED if outcome[0].is_stored else FILLED
                self.unknown.update(outcome[1] * len(places))
                if (outcome[0].confidence or outcome[0].is_stored) < least_confidence:
                    filling, fate = None, DOUBTFUL
            for at in places:
                fillings[at], fates[at] = filling, fate
        data, refused = document.filled(fillings)
        entries = defaultdict(list)
        for at, message in enumerate(document.messages):
            entry = (message.line, message.context.rpartition("[")[0]) if message.plural else at
            entries[entry].append(at)
        for places in entries.values():
            # An entry with a doubtful form is left out whole, which is no fault.
            found = {fates[at] for at in places}
            if DOUBTFUL in found:
                refused = {at: reason for at, reason in refused.items() if at not in places}
            found |= {REFUSED for at in places if at in refused}
            self.entries[fate := min(found, key=_FATES.index)] += 1
            texts = ((fillings[at], document.messages[at].source) for at in places)
            self.entries[COPIED] += fate == FILLED and all(f and f.text == s for f, s in texts)
        _warn_of(document, refused)
        return data, failures


def summary(entries: Counter[str]) -> str:
    """Return a sentence that says what became of all entries."""
    reasons = [f"{entries[fate]:,} {fate}" for fate in _SKIPPED if entries[fate]]
    skipped = f"{sum(entries[fate] for fate in _SKIPPED):,} skipped"
    skipped += f" ({', '.join(reasons)})" if reasons else ""
    copied = f" ({entries[COPIED]:,} {COPIED})" if entries[COPIED] else ""
    return (
        f"entries: {entries[FILLED]:,} filled{copied}, {entries[MATCHED]:,} matched in the memory, "
        f"{skipped}, {entries[REFUSED]:,} refused."
    )


def _translate_batch(
    model: Runner | Remote, request: Request, name: str, language: str | None, jobs: Sequence[Job]
) -> list[tuple[Filling, list[str]] | str]:
    runner = model.open() if isinstance(model, Remote) else model
    outcomes: list[tuple[Filling, list[str]] | str] = []
    for message, lattices in jobs:
        try:
            outcomes.append(translate_message(runner, message, request, lattices, language))
        except (NoOutput, BudgetError) as error:
            outcomes.append(f"{name}:{message.line}: {error}")
    return outcomes


def _warn_of(document: Document, refused: Mapping[int, str]) -> None:
    lines = defaultdict(list)
    for at, reason in refused.items():
        lines[reason].append(document.messages[at].line)
    for reason, (first, *others) in lines.items():
        more = f" ({len(others) + 1} such messages)" if others else ""
        log.warning("%s:%d: left untranslated, since %s%s.", document.name, first, reason, more)

"""A session and a store, kept in step: what is stored is learnt, and nothing else."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import lru_cache
from threading import Lock

from fst_smt.decoder.glossary import Glossary
from fst_smt.documents import Message
from fst_smt.documents.filling import other_languages, translate_message
from fst_smt.errors import BudgetError, Error, NoOutput, UsageError
from fst_smt.formats.languages import Languages
from fst_smt.formats.sides import Original
from fst_smt.inspection.explanation import explain
from fst_smt.interactive.session import Sentence, Session
from fst_smt.interactive.typed_prefix import character_spans
from fst_smt.progress import muted, stage
from fst_smt.store.tail import TailPair, unheard
from fst_smt.web.documents import read_document
from fst_smt.web.engines import languages_of
from fst_smt.web.filling import Layout, warning
from fst_smt.web.shapes import Term
from fst_smt.web.store import DocumentSummary, Place, Store, StoredPair, StoredSegment

Span = tuple[int, int]

_OPEN_DOCUMENTS = 4


def sentence_of(segment: StoredSegment) -> Sentence:
    return Sentence(segment.source, segment.context, bool(segment.numbers_fields), segment.plural)


class Workbench:
    def __init__(
        self, session: Session, store: Store, name: str, languages: Languages | None = None
    ) -> None:
        self.session, self.store, self.name = session, store, name
        self.languages = languages_of(session, languages)
        self.layout = lru_cache(_OPEN_DOCUMENTS)(self._read_layout)
        self.model, self._writing = session.model, session.tail.writing
        self._tokens = f"{session.tail.reading.option} {self._writing.option}"
        given = self.model.translator.glossary
        self._given_terms = [(None, *pair) for pair in given.pairs] if given else []
        self._changing, self._drawing = Lock(), Lock()  # Graphviz is not thread-safe.
        self._use_terms()
        for document in store.outdated_documents():
            if layout := self.layout(document)[0]:
                store.bring_up_to_date(document, layout.as_read_now(store.segments(document)))
        from_databases = {pair.original for pair in session.tail.pairs() if pair.database}
        for taken in {*store.withdrawn_pairs()} & from_databases:
            session.withdraw(*taken)
        # What the model has taken from here keeps its place before any later correction.
        stored = [*store.pairs()]
        told = [TailPair(*pair.texts, database=store.path.name) for pair in stored]
        new = {pair.original for pair in unheard(session.tail.pairs(), told)}
        with stage("reading the confirmed pairs", len(new)) as advance:
            for pair in (pair for pair in stored if pair.texts in new):
                self._learn(pair)
                advance(1)
        session.warm_up()

    def confirm(self, sentence: Sentence, target: str, place: Place | None = None) -> None:
        """Store a pair and learn from it. It replaces the pair that was confirmed in its place."""
        if not (sentence.source.strip() and target.strip()):
            raise UsageError("a pair to confirm needs text on both sides.")
        if place and (problem := self.language_problem(self.store.document(place.document))):
            raise Error(problem)
        with self._changing:
            texts = Original(sentence.source, target, sentence.context, sentence.plural)
            links = self.session.links(sentence.source, target, sentence)
            pair = StoredPair(texts, self._tokens, links)
            replaced = self.store.write(place, target, pair) if place else None
            if not place:
                self.store.add_pair(pair)
            self._learn(pair)
            self._forget(replaced)

    def save_draft(self, target: str, place: Place) -> None:
        """Store a draft. An empty one withdraws the pair that was confirmed in its place."""
        with self._changing:
            self._forget(self.store.write(place, target))

    def withdraw(self, pair: int) -> None:
        with self._changing:
            self._forget(self.store.remove_pair(pair))

    def language_problem(self, summary: DocumentSummary) -> str | None:
        """Return why a document's pairs must stay out of the memory, if they must."""
        named = summary.source_language, summary.target_language
        clash = other_languages(self.languages, summary.name, named)
        return clash and f"{clash} Its segments cannot be confirmed here."

    def pretranslate(self, document: int, segments: Sequence[StoredSegment]) -> None:
        """Give empty segments their best translations as drafts, where there are any."""
        drafts, language = [], self.store.document(document).target_language
        for segment in segments:
            source, context, numbers_fields, plural = sentence = sentence_of(segment)
            if confirmed := self.session.confirmed(source, context, plural):
                drafts.append(segment._replace(target=confirmed[0], percent=100))
                continue
            message = Message(source, 1, context, plural, numbers_fields=numbers_fields)
            with suppress(NoOutput, BudgetError):
                model, request = self.session.setup_for(sentence)
                found, _ = translate_message(model, message, request, language=language)
                percent = int(found.match.percent) if found.match else None
                drafts.append(
                    segment._replace(
                        target=found.text, confidence=found.confidence, percent=percent
                    )
                )
        self.store.save_pretranslated(document, drafts)

    def checked(
        self, document: int, numbers: Collection[int] | None = None
    ) -> list[tuple[StoredSegment, str | None, str | None]]:
        """Return segments, each with its fault and with why the download would leave it out.

        They are all of the document's, or these and the others of their entries.
        """
        layout, _ = self.layout(document)
        if numbers is not None and layout:
            numbers = {*layout.related(numbers)}
        needed = None if numbers is None else layout.related(numbers) if layout else [*numbers]
        segments = self.store.segments(document, needed)
        reasons = layout.filled(segments)[1] if layout else {}
        wanted = (s for s in segments if numbers is None or s.number in numbers)
        messages = layout.whole_messages if layout else {}
        return [
            (
                s,
                warning(messages.get(s.number) or Message(s.source, 1), s.target),
                reasons.get(s.number),
            )
            for s in wanted
        ]

    def links(self, source: str, target: str) -> list[tuple[Span, Span]]:
        """Return a pair's word links as spans of characters in the source and in the target."""
        tokens = self._token_spans(source)
        words = character_spans(self._writing.tokenise(target), target, self._writing)
        links = self.session.links(source, target)
        spans = ((tokens[token], words[word]) for token, word, _ in links)
        return [(a, b) for a, b in spans if source[slice(*a)].strip() and target[slice(*b)].strip()]

    def terms_in(self, source: str) -> list[tuple[Span, list[str]]]:
        """Return the span of characters of each glossary term in a source, and its translations."""
        glossary, tokeniser = self.model.translator.glossary, self.session.tail.reading
        matches = [*glossary.matches(tokeniser.read(source), tokeniser)] if glossary else []
        places = self._token_spans(source) if matches else []
        return [
            ((places[start][0], places[end - 1][1]), [*map(tokeniser.join, targets)])
            for start, end, targets in matches
        ]

    def explanation(self, segment: StoredSegment) -> str:
        """Return a page that explains a segment. A draft counts with its suggested suffix."""
        wanted, sentence = segment.target.strip() or None, sentence_of(segment)
        if wanted and not segment.confirmed and segment.target != segment.finished:
            (wanted,) = self.session.suggest_for(sentence, segment.target, 1)
        model, request = self.session.setup_for(sentence)
        with self._drawing:
            return explain(model, segment.source, wanted, request).page()

    def terms(self) -> list[Term]:
        rows = (*self._given_terms, *self.store.terms())
        return [Term(id=number, source=source, target=target) for number, source, target in rows]

    def add_term(self, source: str, target: str) -> Term:
        source, target = " ".join(source.split()), " ".join(target.split())
        if not self.session.has_table:
            raise self.model.cannot("take terms")
        if not source:
            raise UsageError("the term has no source. Give one.")
        with self._changing:
            term = Term(id=self.store.add_term(source, target), source=source, target=target)
            self._use_terms()
        return term

    def remove_term(self, term: int) -> None:
        with self._changing:
            self.store.remove_term(term)
            self._use_terms()

    def _read_layout(self, document: int) -> tuple[Layout | None, str | None]:
        """Return a document's layout, or else why its file cannot be read.

        Plain text has neither.
        """
        summary = self.store.document(document)
        if summary.format == "text":
            return None, None
        original, language = self.store.original(document)
        try:
            with muted():
                file = read_document(summary.name, summary.format, original)
                if language:
                    file.add_plural_forms(language)
                file.name_target(language or summary.target_language)
        except Error as error:
            return None, f"This can only be downloaded as TMX. {error}"
        segments = self.store.segments(document)
        file.divide_as({segment.source for segment in segments})
        return Layout(file, segments), None

    def _learn(self, pair: StoredPair) -> None:
        source, target, context, plural = pair.texts
        links = pair.links if pair.tokens == self._tokens else self.session.links(source, target)
        self.session.learn(source, target, links, context=context, plural=plural)

    def _forget(self, removed: Original | None) -> None:
        """Withdraw a pair from the session. If the store has it once more, that one counts."""
        if not removed:
            return
        self.session.withdraw(*removed)
        kept = [*self.store.pairs(removed.source)]
        if removed in (pair.texts for pair in kept):
            for pair in kept:
                self.session.withdraw(*pair.texts)
            for pair in kept:
                self._learn(pair)

    def _use_terms(self) -> None:
        pairs = [(term.source, term.target) for term in self.terms()]
        self.session.use_terms(Glossary(pairs) if pairs and self.session.has_table else None)

    def _token_spans(self, source: str) -> list[Span]:
        reading = self.session.tail.reading
        return character_spans(reading.read(source), source, reading)

"""The JSON API. Each route parses, calls the workbench and answers."""

from dataclasses import asdict
from html import escape
from itertools import starmap
from pathlib import PurePath
from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from fastapi.responses import HTMLResponse

from fst_smt.documents import Message
from fst_smt.errors import Error, UsageError
from fst_smt.formats.sides import Original
from fst_smt.formats.tmx import tmx_file
from fst_smt.interactive.session import Sentence
from fst_smt.memory.concordance import containing
from fst_smt.version import __version__
from fst_smt.web import assistance, shapes
from fst_smt.web.documents import open_upload
from fst_smt.web.filling import filled_text, warning
from fst_smt.web.store import Missing, Place, StoredSegment
from fst_smt.web.workbench import Workbench, sentence_of

_UNDETERMINED = "und"
_MOST_LISTED = 100
# The explanation's own script runs, but from an origin that has no access to the workbench.
_SANDBOX = (
    "sandbox allow-scripts; default-src 'none'; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline'; frame-ancestors 'self'"
)
# Keys that are pressed in a frame do not reach the page around it.
_CLOSING_KEYS = (
    "<script>addEventListener('keydown', ({key}) =>"
    " ['Escape', 'F2'].includes(key) && parent.postMessage('close', '*'))</script>"
)


async def _workbench(request: Request) -> Workbench:
    return request.app.state.workbench


Bench = Annotated[Workbench, Depends(_workbench)]
Number = Annotated[int, Path(ge=0, lt=2**62)]
Language = Annotated[str | None, Query(pattern=shapes.LANGUAGE)]

router = APIRouter(prefix="/api")


@router.get("/status")
def status(bench: Bench) -> shapes.Status:
    source, target = _languages(bench)
    return shapes.Status(
        version=__version__,
        model=bench.name,
        kind=bench.model.contents.kind,
        takes_terms=bench.session.has_table,
        pairs=bench.store.count_pairs(),
        source_language=source,
        target_language=target,
    )


@router.post("/translate")
def translate(bench: Bench, asked: shapes.Sentence) -> shapes.Translated:
    text = bench.session.translate(asked.source)
    return shapes.Translated(text=text, confirmed=text in bench.session.confirmed(asked.source))


@router.post("/nbest")
def nbest(bench: Bench, asked: shapes.Several) -> shapes.Results:
    found = bench.session.decode(Sentence(asked.source)).nbest(asked.n)
    return shapes.Results(translations=[shapes.Result(**asdict(result)) for result in found])


@router.post("/complete")
def complete(bench: Bench, asked: shapes.Prefix) -> shapes.Suggestions:
    found = bench.session.suggest_for(_sentence(asked), asked.prefix, asked.n)
    return shapes.Suggestions(suggestions=found)


@router.post("/matches")
def matches(bench: Bench, asked: shapes.SeveralOfForm) -> shapes.Matches:
    found = assistance.matches(bench.session, asked.source, asked.n, asked.plural)
    return shapes.Matches(matches=found)


@router.post("/doubts")
def doubts(bench: Bench, asked: shapes.InContext) -> shapes.Doubts:
    return assistance.doubts(bench.session, _sentence(asked))


@router.get("/concordance")
def concordance(
    bench: Bench,
    text: Annotated[str, Query(pattern=r"\S", max_length=200)],
    n: Annotated[shapes.Count, Query()] = 50,
) -> shapes.Concordance:
    return shapes.Concordance(pairs=assistance.concordance(bench.session, text, n))


@router.post("/align")
def align(bench: Bench, asked: shapes.Pair) -> shapes.Alignment:
    links, terms = bench.links(asked.source, asked.target), bench.terms_in(asked.source)
    return shapes.Alignment(
        links=[shapes.Link(source=source, target=target) for source, target in links],
        terms=[shapes.FoundTerm(source=source, targets=targets) for source, targets in terms],
    )


@router.post("/confirm")
def confirm(bench: Bench, asked: shapes.PairInContext) -> shapes.Confirmed:
    """Store a pair and learn from it. The answer comes once both are done."""
    bench.confirm(Sentence(asked.source, asked.context, plural=asked.plural), asked.target)
    return shapes.Confirmed(warning=warning(Message(asked.source, 1), asked.target))


@router.get("/pairs")
def list_pairs(
    bench: Bench,
    text: Annotated[str, Query(max_length=200)] = "",
    first: Annotated[shapes.Number, Query()] = 0,
    n: Annotated[shapes.Count, Query()] = 100,
) -> shapes.ListedPairs:
    """Return the confirmed pairs, or those with some words, the latest first."""
    ids = bench.store.pair_ids()
    found = [*containing(reversed(ids), text)] if text.strip() else [*reversed(ids)]
    pairs = [shapes.ListedPair(id=ids[pair], **pair._asdict()) for pair in found[first : first + n]]
    return shapes.ListedPairs(pairs=pairs, total=len(found))


@router.delete("/pairs/{pair}", status_code=204)
def withdraw_pair(bench: Bench, pair: Number) -> None:
    """Remove a confirmed pair, with all that was learnt from it."""
    bench.withdraw(pair)


@router.get("/memory", response_class=Response)
def download_memory(
    bench: Bench, source_language: Language = None, target_language: Language = None
) -> Response:
    """Return every confirmed pair, as TMX."""
    source, target = _languages(bench)
    data = _tmx([*bench.store.pair_ids()], source_language or source, target_language or target)
    return _download(f"{bench.name}.tmx", data)


@router.get("/documents")
def list_documents(bench: Bench) -> shapes.Documents:
    found = bench.store.documents()
    return shapes.Documents(documents=[shapes.Summary(**summary._asdict()) for summary in found])


@router.post("/documents", status_code=201)
def add_document(bench: Bench, asked: shapes.Upload) -> shapes.Document:
    if (asked.text is None) == (asked.base64 is None):
        raise UsageError("give either text or base64.")
    data = asked.base64 or (asked.text or "").encode()
    opened = open_upload(asked.name, data, bench.model.tokeniser, bench.languages)
    form, languages, segments, original = opened
    number = bench.store.add_document(asked.name, form, languages, original, segments)
    return read_document(bench, number)


@router.get("/documents/{document}")
def read_document(bench: Bench, document: Number) -> shapes.Document:
    summary, segments = bench.store.document(document), starmap(_shown, bench.checked(document))
    problem = bench.layout(document)[1] or bench.language_problem(summary)
    return shapes.Document(**summary._asdict(), segments=[*segments], warning=problem)


@router.get("/documents/{document}/changes")
def read_changes(
    bench: Bench, document: Number, since: Annotated[shapes.Number, Query()]
) -> shapes.Changes:
    """Return the segments with a later revision than `since`, and the others of their entries."""
    if numbers := [segment.number for segment in bench.store.changed_segments(document, since)]:
        return shapes.Changes(segments=[*starmap(_shown, bench.checked(document, numbers))])
    bench.store.segment(document, 0)  # This tells a page that its document has been deleted.
    return shapes.Changes(segments=[])


@router.post("/documents/{document}/pretranslation")
def pretranslate(bench: Bench, document: Number, asked: shapes.Batch) -> shapes.Pretranslated:
    """Fill a batch of empty segments with drafts."""
    bench.store.document(document)
    found = bench.store.empty_segments(document, asked.first, asked.n + 1)
    bench.pretranslate(document, batch := found[: asked.n])
    checked = bench.checked(document, [segment.number for segment in batch])
    following = found[-1].number if len(found) > asked.n else None
    return shapes.Pretranslated(segments=[*starmap(_shown, checked)], next=following)


@router.patch("/documents/{document}")
def set_languages(bench: Bench, document: Number, asked: shapes.Languages) -> shapes.Summary:
    bench.store.set_languages(document, asked.source_language, asked.target_language)
    return shapes.Summary(**bench.store.document(document)._asdict())


@router.delete("/documents/{document}", status_code=204)
def remove_document(bench: Bench, document: Number) -> None:
    """Remove a document. What was learnt from it stays."""
    bench.store.remove_document(document)


@router.get("/documents/{document}/download", response_class=Response)
def download_document(
    bench: Bench, document: Number, format: Literal["same", "tmx"] = "same"
) -> Response:
    """Return the translated file, or its confirmed pairs as TMX.

    The header `X-Left-Out` lists segments whose translations the file could not take.
    """
    summary, segments = bench.store.document(document), bench.store.segments(document)
    if format == "tmx":
        pairs = [Original(s.source, s.target, s.context, s.plural) for s in segments if s.confirmed]
        source, target = bench.languages
        data = _tmx(pairs, summary.source_language or source, summary.target_language or target)
        return _download(f"{PurePath(summary.name).stem}.tmx", data)
    layout, problem = bench.layout(document)
    if layout:
        data, lost = layout.filled(segments)
    elif problem:
        raise Error(problem)
    else:
        data, lost = filled_text(bench.store.original(document)[0], segments), {}
    name = summary.name.removesuffix(".gz").removesuffix(".bz2").removesuffix(".xz")
    answer = _download(name, data)
    answer.headers["X-Left-Out"] = ",".join(map(str, [*lost][:_MOST_LISTED]))
    return answer


@router.put("/documents/{document}/segments/{number}")
def edit_segment(
    bench: Bench, document: Number, number: Number, asked: shapes.Edit
) -> shapes.Saved:
    """Save a draft or, with `confirm`, replace what was learnt from this segment.

    An empty target withdraws what was learnt from it.
    """
    place = Place(document, number, asked.revision, asked.writer)
    sentence = sentence_of(bench.store.segment(document, number))
    if asked.confirm:
        bench.confirm(sentence, asked.target, place)
    else:
        bench.save_draft(asked.target, place)
    shown = {s.number: s for s in starmap(_shown, bench.checked(document, [number]))}
    if number not in shown:
        raise Missing(f"there is no document {document}.")
    return shapes.Saved(**dict(shown.pop(number)), related=[*shown.values()])


@router.get("/documents/{document}/segments/{number}/explanation", response_class=HTMLResponse)
def explain_segment(bench: Bench, document: Number, number: Number) -> HTMLResponse:
    """Return a page that compares the model's translation of a segment with the user's."""
    segment = bench.store.segment(document, number)
    try:
        page, status = bench.explanation(segment), 200
    except Error as error:
        page, status = f"<!doctype html><p>No explanation: {escape(str(error))}", 400
    return HTMLResponse(page + _CLOSING_KEYS, status, {"Content-Security-Policy": _SANDBOX})


@router.get("/terms")
def list_terms(bench: Bench) -> shapes.Terms:
    return shapes.Terms(terms=bench.terms())


@router.post("/terms", status_code=201)
def add_term(bench: Bench, asked: shapes.Pair) -> shapes.Term:
    return bench.add_term(asked.source, asked.target)


@router.delete("/terms/{term}", status_code=204)
def remove_term(bench: Bench, term: Number) -> None:
    bench.remove_term(term)


def _sentence(asked: shapes.InContext) -> Sentence:
    return Sentence(asked.source, asked.context, asked.numbers_fields, asked.plural)


def _shown(segment: StoredSegment, problem: str | None, left_out: str | None) -> shapes.Segment:
    state = "draft" if segment.target.strip() else "empty"
    if segment.confirmed or segment.target == segment.finished:
        state = "confirmed" if segment.confirmed else "translated"
    fields = {"state": state, "warning": problem, "left_out": left_out}
    return shapes.Segment.model_validate(segment._asdict() | fields)


def _languages(bench: Workbench) -> tuple[str | None, str | None]:
    """Return the model's languages, or else those of the latest documents that name them."""
    source, target = bench.languages
    for summary in () if source and target else bench.store.documents():
        source, target = source or summary.source_language, target or summary.target_language
    return source, target


def _tmx(pairs: list[Original], source: str | None, target: str | None) -> bytes:
    source, target = ((name or _UNDETERMINED).replace("_", "-") for name in (source, target))
    # Readers tell a unit's sides apart by their languages alone.
    return tmx_file(pairs, (source, f"{target}-x-target" if source == target else target))


def _download(name: str, data: bytes) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(data, 200, {"Content-Disposition": disposition}, "application/octet-stream")

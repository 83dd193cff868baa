"""The JSON that the routes take and give. Spans are [start, end) in Unicode code points."""

from typing import Annotated, Literal

from pydantic import Base64Bytes, BaseModel, ConfigDict, Field

from fst_smt.web.documents import LONGEST_TEXT

Source = Annotated[str, Field(max_length=LONGEST_TEXT)]
Target = Annotated[str, Field(max_length=2 * LONGEST_TEXT)]
Count = Annotated[int, Field(ge=1, le=100)]
LANGUAGE = r"^[A-Za-z0-9_@-]{1,35}$"
Language = Annotated[str, Field(pattern=LANGUAGE)]
Number = Annotated[int, Field(ge=0, lt=2**62)]
Span = tuple[int, int]


class _Asked(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Sentence(_Asked):
    source: Source


class Several(Sentence):
    n: Count = 5


class SeveralOfForm(Several):
    plural: Target = ""


class InContext(Sentence):
    """The further fields are those of a segment."""

    context: Target = ""
    numbers_fields: bool | None = None
    plural: Target = ""


class Prefix(InContext):
    prefix: Target = ""
    n: Count = 1


class Pair(Sentence):
    target: Target


class PairInContext(Pair):
    context: Target = ""
    plural: Target = ""


class Upload(_Asked):
    """Either pasted `text`, or a file's bytes as `base64`."""

    name: Annotated[str, Field(min_length=1, max_length=255)] = "Pasted text.txt"
    text: Annotated[str, Field(min_length=0)] | None = None
    base64: Base64Bytes | None = None


class Languages(_Asked):
    source_language: Language | None = None
    target_language: Language | None = None


class Edit(_Asked):
    """An edit is refused if another `writer` has changed the segment since this `revision`."""

    target: Target
    confirm: bool = False
    revision: Number | None = None
    writer: Annotated[str, Field(max_length=64)] | None = None


class Batch(_Asked):
    """Up to `n` empty segments, from the number `first` on."""

    first: Number = 0
    n: Count = 20


class Status(BaseModel):
    version: str
    model: str
    kind: str
    takes_terms: bool
    pairs: int
    source_language: str | None
    target_language: str | None


class Translated(BaseModel):
    text: str
    confirmed: bool


class Phrase(BaseModel):
    """As in `fstsmt decode --format jsonl`, where `source` counts tokens."""

    source: Span
    source_text: str
    target: str
    unknown: bool


class Result(BaseModel):
    rank: int
    text: str
    cost: float
    features: dict[str, float]
    segments: list[Phrase]


class Results(BaseModel):
    translations: list[Result]


class Suggestions(BaseModel):
    suggestions: list[str]


class Link(BaseModel):
    source: Span
    target: Span


class FoundTerm(BaseModel):
    source: Span
    targets: list[str]


class Alignment(BaseModel):
    links: list[Link]
    terms: list[FoundTerm]


class Confirmed(BaseModel):
    warning: str | None


class Segment(Confirmed):
    number: int
    source: str
    target: str
    confirmed: bool
    state: Literal["empty", "draft", "translated", "confirmed"]
    left_out: str | None
    context: str
    plural: str
    comments: str
    numbers_fields: bool
    confidence: float | None
    percent: int | None
    revision: int


class Changes(BaseModel):
    segments: list[Segment]


class Saved(Segment):
    """`related` are the other segments of its entry, whose `left_out` may have changed."""

    related: list[Segment]


class Pretranslated(BaseModel):
    """`next` is the `first` of the next batch, or null if no empty segment is left."""

    segments: list[Segment]
    next: int | None


class Remembered(BaseModel):
    source: str
    target: str
    confirmed: bool


class Concordance(BaseModel):
    pairs: list[Remembered]


class ListedPair(BaseModel):
    id: int
    source: str
    target: str
    context: str
    plural: str


class ListedPairs(BaseModel):
    """`total` counts all that were found, of which these are the latest."""

    pairs: list[ListedPair]
    total: int


class Difference(BaseModel):
    kind: Literal["same", "removed", "added"]
    text: str


class Match(Remembered):
    """`differences` lead from the match's source to the one that was asked for."""

    percent: int
    differences: list[Difference]


class Matches(BaseModel):
    matches: list[Match]


class Doubts(BaseModel):
    """`unknown` are spans of the source, and `doubtful` of `text`."""

    text: str
    confidence: float | None = None
    unknown: list[Span] = []
    doubtful: list[Span] = []


class Summary(BaseModel):
    id: int
    name: str
    format: str
    source_language: str | None
    target_language: str | None
    size: int
    confirmed: int
    translated: int


class Document(Summary):
    segments: list[Segment]
    warning: str | None


class Documents(BaseModel):
    documents: list[Summary]


class Term(BaseModel):
    """One from the file of `--terms` has no `id`, and cannot be removed."""

    id: int | None
    source: str
    target: str


class Terms(BaseModel):
    terms: list[Term]

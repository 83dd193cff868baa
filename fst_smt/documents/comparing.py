"""Lining up the translations of several catalogues by their keys, so that they can be scored."""

from collections.abc import Sequence
from pathlib import Path

from fst_smt.documents import Document, document_of
from fst_smt.documents.base import Message
from fst_smt.errors import Error, UsageError
from fst_smt.formats.folders import BILINGUAL
from fst_smt.formats.inputs import Input, format_by_name
from fst_smt.formats.keyed import is_catalogue
from fst_smt.formats.sides import one_line
from fst_smt.progress import log


def translations_by_key(outputs: Sequence[str], references: Sequence[str]) -> list[list[str]]:
    """Return each file's translations of the messages that all have, or nothing for plain files.

    A reference's drafts are no references. A message that an output leaves empty counts as wrong.
    """
    paths = [*outputs, *references]
    documents = [*filter(None, map(_catalogue, paths))]
    if not documents:
        return []
    if len(documents) < len(paths) or len({d.format in BILINGUAL for d in documents}) > 1:
        raise UsageError(f"{documents[0].name} is a catalogue. Compare it with one of its format.")
    tables = [*map(_by_key, documents)]
    for at in range(len(outputs), len(paths)):
        tables[at] = {key: m for key, m in tables[at].items() if m.state == "done"}
    wanted = tables[len(outputs)]
    if not (keys := [key for key in wanted if all(key in table for table in tables)]):
        raise Error(f"{outputs[0]} shares no key with the finished messages of {references[0]}.")
    if lacking := len(wanted) - len(keys):
        log.warning("left out %d messages of %s that another file lacks.", lacking, references[0])
    states = [tables[0][key].state for key in keys]
    log.info("comparing %d messages by their keys; %d are empty.", len(keys), states.count("empty"))
    if "draft" in states and (done := states.count("done")):
        log.warning("%d of the messages of %s are no drafts, and count too.", done, outputs[0])
    return [[one_line(table[key].translation) for key in keys] for table in tables]


def _catalogue(path: str) -> Document | None:
    if not (Path(path).is_file() or format_by_name(path)):  # A pipe can be read only once.
        return None
    file = Input(path)
    return document_of(file) if file.format in BILINGUAL or is_catalogue(file) else None


def _by_key(document: Document) -> dict[tuple[str, ...], Message]:
    """In a catalogue of one language, each text is taken for a finished translation."""
    if document.format in BILINGUAL:
        return {(m.context, m.source, m.plural): m for m in document.messages}
    return {
        (m.context,): Message("", m.line, translation=m.source, state="done")
        for m in document.messages
    }

"""An input, opened once, and the format that its name or its first bytes show."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from fst_smt.files import PathLike
from fst_smt.text.encodings import Decoder, codec_named, preview
from fst_smt.text.lines import split_lines
from fst_smt.text.streams import BLOCK, gather, name_of, read_blocks

_FORMATS = {
    "csv": "csv", "tsv": "tsv", "tab": "tsv", "xlsx": "xlsx", "xlsm": "xlsx", "jsonl": "jsonl",
    "ndjson": "jsonl", "json": "jsonl", "tmx": "tmx", "xlf": "xliff", "xliff": "xliff",
    "po": "po", "pot": "po",
}  # fmt: skip
_XML_ROOT = re.compile(
    r"(?>\s+|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?(?:\w+:)?([\w.-]+)[\s>/]", re.DOTALL
)
_PO_START = re.compile(r'(?>\s+|#[^\r\n]*)*+msg(?:id|ctxt)\s+"')
_DECLARATIONS = {
    "po": re.compile(r'"Content-Type:[^"]*?charset=([\w.:-]+)', re.IGNORECASE),
    **dict.fromkeys(
        ("tmx", "xliff", "xml"), re.compile(r"""\A<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
    ),
    **dict.fromkeys(
        ("html", "htm", "xhtml"),
        re.compile(r"""(?i)<(?:meta\s[^<>]*?charset|\?xml[^<>]*?encoding)\s*=\s*["']?([\w.:-]+)"""),
    ),
}


def ending_of(path: PathLike) -> str:
    """Return a file name's extension, ignoring a compressor's: `de` for `train.de.gz`."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", str(path).lower())).suffix.removeprefix(".")


def format_by_name(path: PathLike) -> str | None:
    return _FORMATS.get(ending_of(path))


class Input:
    """An opened file, whose contents can be read once: as `blocks`, `texts()` or `lines()`.

    An `ending` stands for that of its name.
    `format` is None for text that may be plain sentences. `declared` is the encoding that the file
    names in its own text, if any. `start` is the text of its first block, and `root` the name of
    the element that this begins with.
    """

    def __init__(self, path: PathLike, ending: str | None = None) -> None:
        self.name, self.ending = name_of(path), ending or ending_of(path)
        blocks = read_blocks(path)
        head = gather(blocks, lambda head: len(head) >= BLOCK)
        self.blocks: Iterator[bytes] = chain([head] if head else [], blocks)
        self.start = start = preview(head)
        self.is_xml = start.lstrip().startswith("<?xml")
        self.root = root[1] if (root := _XML_ROOT.match(start)) else None
        self.format = _FORMATS.get(self.ending) or _unmistakable_format(start, self.root)
        declaration = _DECLARATIONS.get(self.format or self.ending)
        found = declaration.search(start) if declaration else None
        self.declared = codec_named(found[1]) if found else None
        if self.declared == "iso8859-1" and "htm" in self.ending:
            self.declared = "cp1252"  # Browsers read it so.
        usual = "iso8859-1" if self.ending == "properties" else None
        self.decoder = Decoder(self.name, self.declared, usual=usual)

    def texts(self) -> Iterator[str]:
        return self.decoder.decode(self.blocks)

    def lines(self) -> Iterator[str]:
        return chain.from_iterable(split_lines(self.texts(), self.name))


def _unmistakable_format(start: str, root: str | None) -> str | None:
    if start.startswith("PK\x03\x04"):
        return "xlsx"
    if root in ("tmx", "xliff"):
        return root
    if _PO_START.match(start) and "msgstr" in start:
        return "po"
    return "jsonl" if _begins_with_records(start) else None


def _begins_with_records(start: str) -> bool:
    # The last line of a full block may be cut.
    lines = re.split(r"[\r\n]+", start.strip(), maxsplit=3)
    try:
        records = [json.loads(line) for line in lines[:-1] or lines]
    except (ValueError, RecursionError):
        return False
    return all(isinstance(record, dict) and record for record in records)

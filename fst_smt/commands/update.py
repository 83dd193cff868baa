from itertools import starmap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fst_smt.commands import options
from fst_smt.errors import Error, UsageError
from fst_smt.progress import log

if TYPE_CHECKING:
    from fst_smt.formats.sides import Original
    from fst_smt.store.contents import Contents
    from fst_smt.store.tail import TailPair

_SQLITE = b"SQLite format 3\0"


@options.command("update")
@click.argument("model")
@click.argument("files", nargs=-1)
@click.option(
    "--pair",
    "typed",
    nargs=2,
    multiple=True,
    metavar="SOURCE TARGET",
    help="A word, phrase or sentence with its translation; may be repeated.",
)
@click.option("--terms", metavar="FILE", help="A glossary to keep in the model.")
@click.option("--withdraw", is_flag=True, help="Take these pairs or terms out of the model.")
@click.option("--estimate", "anew", is_flag=True, help="Estimate the model anew from all pairs.")
@options.new_model
@options.columns
@options.settings("jobs", "memory")
def command(
    model: str,
    files: tuple[str, ...],
    typed: tuple[tuple[str, str], ...],
    terms: str | None,
    withdraw: bool,
    anew: bool,
    output: str | None,
    **given: Any,
) -> None:
    """Add corrections, pairs, terms or pronunciations to a model, or withdraw them.

    FILES are a corpus in any format, a folder, or the database of a workbench, whose confirmed
    pairs are taken. They are used at once, and the latest translation of a text wins.
    """
    if not (files or typed or terms or anew):
        raise UsageError("there is nothing to do. Give FILES, --pair, --terms or --estimate.")
    from fst_smt.api.loading import open_contents
    from fst_smt.api.updating import translator_of, updated_from, without
    from fst_smt.files import changing
    from fst_smt.store.directory import save_contents
    from fst_smt.store.manifest import check_replaceable
    from fst_smt.store.tail import TailPair

    given, written = options.given(given), output or model
    databases = [Path(file) for file in files if _is_database(Path(file))]
    corpora = [file for file in files if Path(file) not in databases]
    with changing(written):
        contents = open_contents(model)
        check_replaceable(Path(written))
        before = translator_of(contents)
        confirmed, gone = _from_databases(databases, before) if databases else ([], [])
        if gone and not withdraw:
            contents = without(contents, gone, given, model)
        later = [*confirmed, *starmap(TailPair, typed)]
        contents = updated_from(contents, corpora, given, terms, withdraw, anew, model, later)
        after = translator_of(contents)
        if (
            not output
            and after.parts is before.parts
            and (after.tail, after.terms) == (before.tail, before.terms)
        ):
            log.info("%s has all that already, and is left as it is", model)
            return
        save_contents(contents, written, like=model)
    sizes = len(after.pairs.get("counts", ())), len(after.tail), len(after.terms)
    listed = zip(("pairs in its corpus", "later pairs", "terms"), sizes, strict=True)
    log.info("wrote %s%s", written, "".join(f"; {name}: {n:,}" for name, n in listed if n))


def _from_databases(
    paths: list[Path], model: "Contents"
) -> "tuple[list[TailPair], list[Original]]":
    """Return their confirmed pairs, and the withdrawn ones that the model has only from them."""
    from fst_smt.store.configs import PhraseConfig
    from fst_smt.store.tail import TailPair, checksum
    from fst_smt.web.store import confirmed_pairs, withdrawn_pairs

    pairs, gone = [], set()
    for path in paths:
        confirmed, withdrawn = confirmed_pairs(path, model.languages), withdrawn_pairs(path)
        if not (confirmed or withdrawn):
            raise Error(f"{path} has no confirmed pairs. Confirm some in the workbench first.")
        pairs += [TailPair(*pair, database=path.name) for pair in confirmed]
        gone.update(withdrawn)
    counted = {*model.config.from_databases} if isinstance(model.config, PhraseConfig) else set()
    later = {pair.original for pair in model.tail}
    taken = sorted(pair for pair in gone if pair in later or checksum(pair) in counted)
    others = [pair.original for pair in model.tail if not pair.database]
    return pairs, [named for named in taken if not any(p.is_named_by(named) for p in others)]


def _is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(len(_SQLITE)) == _SQLITE

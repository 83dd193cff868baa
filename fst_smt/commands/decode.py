import sys
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

import click

from fst_smt.commands import options
from fst_smt.errors import Error, UsageError
from fst_smt.progress import log, stage

_LINES_A_BATCH = 8
_UNKNOWN_SHOWN = 10


@options.command("decode")
@click.argument("model")
@click.argument("input", default="-")
@options.output_file
@options.number("--nbest", "Distinct translations a line.", default=1)
@options.output_format("In text, a line's translations are separated by tabs.", "moses")
@options.searching
@options.rare(
    "--constraint", metavar="FILE.fst", help="An acceptor that every output must satisfy."
)
@options.rare("--force", metavar="FILE", help="Score these translations, one for each input line.")
@options.rare(
    "--lattices", metavar="DIR", help="Also write each line's lattice as an OpenFst file."
)
@click.option(
    "--min-confidence",
    type=click.FloatRange(0, 1),
    default=0.0,
    metavar="P",
    help="Leave a line or a message empty if its translation has less confidence, from 0 to 1.",
)
@click.option("--plain", is_flag=True, help="Read INPUT as lines of text, whatever it looks like.")
@options.lattice_input
@options.deciding
@options.decoding_jobs
@options.settings("scheduler")
def command(
    model: str,
    input: str,
    output: str,
    nbest: int,
    form: str,
    lattices: str | None,
    jobs: int,
    scheduler: str | None,
    force: str | None,
    min_confidence: float,
    plain: bool,
    symbols: str | None,
    **asked: Any,
) -> None:
    """Translate INPUT, or standard input, line by line.

    INPUT may also hold lattices, in OpenFst's binary or text form or a FAR. Or it is a document,
    which is written back translated: PO, XLIFF, JSON, Java properties, Android strings, HTML,
    Markdown or SRT. A folder is mirrored into the folder -o, with its documents translated.
    """
    from fst_smt.api.decoding import LineWriter, count_lines, input_batches, lattice_batches
    from fst_smt.api.loading import open_runner
    from fst_smt.api.remote import Remote, write_lines
    from fst_smt.documents import UnknownFormat, open_document
    from fst_smt.documents.filling import DocumentTranslator, other_languages, summary
    from fst_smt.documents.folders import Folder
    from fst_smt.files import check_outputs, new_file
    from fst_smt.fst.lattice_files import holds_lattices
    from fst_smt.text.lines import name_of
    from fst_smt.work import Resources, shard_map, working

    if force and asked["constraint"]:
        raise UsageError("give --force or --constraint, not both.")
    folder = Path(lattices) if lattices else None
    opened = open_runner(model)
    writer = LineWriter(
        opened,
        options.request(opened, asked),
        nbest,
        form,
        folder,
        name_of(input),
        min_confidence,
    )
    writer.prepare()
    size = 1 if jobs == 1 and not scheduler else _LINES_A_BATCH
    languages, is_folder = opened.contents.languages, input != "-" and Path(input).is_dir()
    if is_folder and (output == "-" or plain or lattices):
        raise UsageError(f"{input} is a folder. Give -o a folder, and no --plain or --lattices.")
    project = Folder(Path(input), Path(output), languages) if is_folder else None
    has_lattices = not (plain or project) and bool(symbols or holds_lattices(input))
    if not has_lattices and (symbols or asked["noise"] or asked["lattice_scale"] is not None):
        raise UsageError(
            f"{name_of(input)} is read as text, but --symbols, --noise and --lattice-scale are for "
            "lattices."
        )
    try:
        document = None if plain or project or has_lattices else open_document(input)
    except UnknownFormat as error:
        raise Error(f"{error} If it is plain text after all, give --plain.") from None
    documents = project.documents if project else {Path(): document} if document else {}
    if documents and (nbest > 1 or form != "text" or force):
        raise UsageError(
            f"{input} is written back as it is; leave out --nbest, --format and --force, "
            "or give --plain."
        )
    # Only a format that has both languages still holds its source once it is filled in.
    keeps_source = document and document.format in ("po", "xliff")
    read = None if keeps_source else input, force, symbols, asked["terms"], asked["constraint"]
    check_outputs([] if project else [output], read)
    translators = {}
    for name, each in documents.items():
        if warning := other_languages(writer.model.contents.languages, each.name, each.languages):
            log.warning("%s", warning)
        translators[name] = DocumentTranslator(each, folder and folder.resolve(), languages[1])
    work = writer.write_batch
    if scheduler:
        asks = writer.request, nbest, form, folder and folder.resolve(), writer.input_name
        work = partial(write_lines, Remote.of(model), (*asks, min_confidence))

    failures, stored, unknown = 0, 0, Counter[str]()
    with ExitStack() as closing:
        if scheduler:
            closing.enter_context(working(Resources(jobs, scheduler=scheduler)))
        stream: IO[bytes] = sys.stdout.buffer
        advance: Callable[[int], object] = int
        if output != "-":  # Otherwise the translations themselves show how far it is.
            if project:
                mirror = closing.enter_context(project.mirror())
            else:
                stream = closing.enter_context(new_file(output, binary=True))
            messages = sum(len(translator.jobs) for translator in translators.values())
            total = messages if documents else None if has_lattices else count_lines(input)
            advance = closing.enter_context(stage("translating", total))
        for name, translator in translators.items():
            runner = Remote.of(model) if scheduler else writer.model
            data, failed = translator.run(runner, writer.request, jobs, advance, min_confidence)
            failures, unknown = failures + len(failed), unknown + translator.unknown
            click.echo("".join(f"fstsmt: {failure}\n" for failure in failed), nl=False, err=True)
            with new_file(mirror / name, binary=True) if project else nullcontext(stream) as file:
                file.write(data)
        if not documents:
            read_batches = partial(lattice_batches, symbols) if has_lattices else input_batches
            results = shard_map(work, read_batches(input, force, size), holds_gil=True, jobs=jobs)
            for text, failure, words, is_stored in chain.from_iterable(results):
                advance(1)
                unknown.update(words)
                stored += is_stored
                if failure:
                    failures += 1
                    click.echo(f"fstsmt: {failure}", err=True)
                stream.write(text.encode())
                stream.flush()
    if stored:
        log.info("lines that came whole from the memory: %s.", f"{stored:,}")
    if unknown:
        commonest = ", ".join(word for word, _ in unknown.most_common(_UNKNOWN_SHOWN))
        more = ", …" if len(unknown) > _UNKNOWN_SHOWN else "."
        count = f"{unknown.total():,} word{'s' * (unknown.total() > 1)}"
        log.info("the model did not know %s: %s%s", count, commonest, more)
    if project:
        log.info("files: %d translated, %d copied.", len(documents), len(project.others))
    if documents:
        log.info("%s", summary(sum((t.entries for t in translators.values()), Counter())))
    if failures:
        raise click.exceptions.Exit(1)

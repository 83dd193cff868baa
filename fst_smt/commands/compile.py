import shlex
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from fst_smt.api.compiling import compile_contents, settings_of
from fst_smt.api.registry import KINDS, OPTIONS, STORED_KINDS
from fst_smt.commands import options
from fst_smt.commands.compile_help import HelpByKind
from fst_smt.commands.reporting import report_quality
from fst_smt.kinds.kind import CORPUS
from fst_smt.progress import expect_steps, log, stage


@options.command("compile", cls=HelpByKind)
@click.argument("kind", type=click.Choice(list(KINDS)), metavar="[KIND]")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option("-o", "--output", required=True, metavar="MODEL", help="The directory to write.")
@options.settings(*OPTIONS)
def command(kind: str, inputs: tuple[str, ...], output: str, **settings: Any) -> None:
    """Train a model from text, or import one.

    The model is written as the directory MODEL. With no KIND, it is a phrase-based translator,
    whose options are below. `fstsmt compile KIND --help` shows those of another kind.

    In place of SRC TGT, give any files that hold both sides: TSV, CSV, xlsx, TMX, XLIFF, PO or JSON
    Lines. A folder stands for its catalogues in the language --target.
    """
    from fst_smt.api.warming import warming_the_search
    from fst_smt.files import check_writable
    from fst_smt.store.directory import save_contents
    from fst_smt.store.manifest import check_replaceable, read_manifest
    from fst_smt.store.notes import note_costs
    from fst_smt.work.stages import working_towards

    resources = settings_of(kind, inputs, settings).resources
    check_replaceable(Path(output))
    check_writable(output)
    will_search = resources.jobs > 1 and KINDS[kind].inputs == CORPUS
    warming = warming_the_search() if will_search else nullcontext()
    with warming, working_towards(output, resources) as space:
        expect_steps(1)
        contents = compile_contents(kind, inputs, settings | {"cache": space.resources.cache})
        with stage("writing the model"):
            save_contents(contents, output)
    assert space.meter is not None
    note_costs(read_manifest(Path(output)), space.meter.report())
    if contents.kind == "phrase":
        report_quality(contents.provenance.get("tuning", {}))
    if any(stage.pairs for stage in (contents, *contents.stages)):
        log.info("whoever has the model can read its corpus' pairs; --no-pairs leaves them out.")
    next_command = STORED_KINDS[contents.kind].next_command.format(model=shlex.quote(output))
    log.info("wrote %s. Try next:\n  %s", output, next_command)

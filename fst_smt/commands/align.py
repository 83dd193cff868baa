import sys
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from fst_smt.commands import options
from fst_smt.errors import Error, UsageError
from fst_smt.progress import log
from fst_smt.training.settings import AUTO, Settings, flag
from fst_smt.training.settings.aligning import FOR_LINKS_ALONE, Aligning
from fst_smt.training.settings.base import options_of

if TYPE_CHECKING:
    from fst_smt.align.decoding import Alignment
    from fst_smt.text.tokenisers import Tokeniser

_OF_TRAINING = (*options_of(Aligning), "tokens", "seed")
_LINES_AT_ONCE = 1 << 14


class _Aligned(NamedTuple):
    """Some consecutive pairs."""

    lines: Sequence[Sequence[str]]
    tokeniser: "Tokeniser"
    alignment: "Alignment"


@click.command("align")
@click.argument("inputs", nargs=-1, metavar="SRC TGT")
@options.output_file
@click.option("--using", metavar="ALIGNER", help="Do not train: use what `compile aligner` stored.")
@click.option(
    "--format", "form", type=click.Choice(["text", "jsonl"]), default="text",
    help="jsonl has each link's posterior.  [default: text]",
)  # fmt: skip
@click.option("--lexicon", metavar="FILE", help="Write the translation probabilities as TSV.")
@click.option("--draw", metavar="FILE.svg", help="Draw the links of one pair as a grid.")
@click.option("--line", type=click.IntRange(1), metavar="N", help="The pair to draw.  [default: 1]")
@click.option("--gold", metavar="FILE", help="Lay these gold links over the picture.")
@options.tokens(FOR_LINKS_ALONE["tokens"])
@options.setting("symmetrize", shown_default=AUTO)
@options.settings("link_threshold", *options_of(Aligning))
@options.columns
@options.settings("seed", "jobs", "memory", "cache", "scheduler")
def command(
    inputs: tuple[str, ...],
    output: str,
    using: str | None,
    form: str,
    lexicon: str | None,
    draw: str | None,
    line: int | None,
    gold: str | None,
    **asked: Any,
) -> None:
    """Align words: one line of i-j links a pair, source first, counted from 0.

    One file with both sides may stand for SRC TGT. With --using and --lexicon, none is needed.
    """
    from fst_smt.align.picture import Sketch
    from fst_smt.files import new_file
    from fst_smt.work.stages import working_towards

    given = options.given(asked)
    if not inputs and not (using and lexicon and not draw):
        raise UsageError("there is nothing to align. Give SRC TGT, or one file with both sides.")
    if (line or gold) and not draw:
        raise UsageError("--line and --gold are for a picture. Give --draw FILE.svg.")
    if using and (mistakes := [name for name in _OF_TRAINING if name in given]):
        raise UsageError(f"{flag(mistakes[0])} is for training, so it does not go with --using.")
    settings = Settings(**{**FOR_LINKS_ALONE, "symmetrize": AUTO, **given})
    settings.check_linking()
    sketch = Sketch.plan(draw, line or 1, gold) if draw else None
    read = [*inputs, gold, given.get("dictionary"), given.get("known_links")]
    _check_outputs([output, lexicon, draw], read)

    done = 0
    parts = (
        _stream(inputs, using, settings, lexicon) if using else _train(inputs, settings, lexicon)
    )
    is_file = output != "-" and (Path(output).is_file() or not Path(output).exists())
    with (
        working_towards(output if is_file and not using else None, settings.resources),
        nullcontext(sys.stdout) if output == "-" else new_file(output) as stream,
    ):
        for lines, tokeniser, alignment in parts:
            if sketch and 0 <= (at := sketch.line - 1 - done) < alignment.links.size:
                source, target = (tokeniser.chunks(side[at]) for side in lines)
                sketch.draw(source, target, alignment.of_pair(at))
            rows = alignment.records(done) if form == "jsonl" else alignment.links.lines()
            stream.writelines(f"{row}\n" for row in rows)
            stream.flush()
            done += alignment.links.size
        if sketch and sketch.line > done:
            raise Error(f"there is no line {sketch.line} to draw: the corpus has {done} pairs.")


def _check_outputs(written: Sequence[str | None], read: Sequence[str | None]) -> None:
    from fst_smt.files import check_writable

    taken = {Path(name).resolve() for name in read if name and name != "-"}
    for name in written:
        if name and name != "-" and (Path(name).is_file() or not Path(name).exists()):
            if Path(name).resolve() in taken:
                raise UsageError(f"{name} is named twice, and would be lost. Choose another name.")
            check_writable(name)
            taken.add(Path(name).resolve())


def _train(inputs: Sequence[str], settings: Settings, lexicon: str | None) -> Iterator[_Aligned]:
    from fst_smt.text.tokenisers import TOKENISERS
    from fst_smt.training.corpus import Corpus
    from fst_smt.work import blocks

    corpus = Corpus.read(inputs, settings)
    trained = corpus.trained_aligner() if lexicon else None
    if trained and lexicon:
        from fst_smt.model.aligner import Aligner
        from fst_smt.training.aligner import contents_of

        Aligner(contents_of(trained, settings)).write_lexicon(lexicon)
    found = corpus.alignment(trained)
    del trained  # its tables are most of the memory in use
    for block in blocks(len(corpus.lines[0]), _LINES_AT_ONCE):
        usable = slice(*corpus.usable.searchsorted([block.start, block.stop]))
        chunks = corpus.source.chunks.span(block), corpus.target.chunks.span(block)
        links = found.span(usable).of_chunks(corpus.usable[usable] - block.start, *chunks)
        yield _Aligned([side[block] for side in corpus.lines], TOKENISERS[settings.tokens], links)


def _stream(
    inputs: Sequence[str], using: str, settings: Settings, lexicon: str | None
) -> Iterator[_Aligned]:
    from fst_smt.align.streams import pair_batches
    from fst_smt.align.words import LONGEST_SENTENCE
    from fst_smt.model.aligner import Aligner, align_batch
    from fst_smt.model.loading import load
    from fst_smt.model.remote import Remote
    from fst_smt.work import shard_map

    model = load(using)
    if not isinstance(model, Aligner):
        raise model.cannot("align words")
    if lexicon:
        model.write_lexicon(lexicon)
    rule, done, skipped = model.rule(settings.symmetrize, settings.link_threshold), 0, []
    batches = pair_batches(inputs, settings.source, settings.target) if inputs else iter(())
    if settings.scheduler:
        found = shard_map(partial(align_batch, Remote.of(using), rule), batches)
    else:
        found = ((lines, *model.align_lines(*lines, rule, settings.cores)) for lines in batches)
    for lines, alignment, long in found:
        skipped += (done + long + 1).tolist()
        done += len(lines[0])
        yield _Aligned(lines, model.tokeniser, alignment)
    if skipped:
        log.warning(
            "no links for %d of %d pairs with over %d tokens (the first is line %d).",
            len(skipped), done, LONGEST_SENTENCE, skipped[0],
        )  # fmt: skip

"""The command line. Each command parses, calls and prints; it imports its work only when run."""

import atexit
import gc
import io
import os
import signal
import sys
from importlib import import_module
from itertools import chain

import click

from fst_smt import __version__
from fst_smt.commands.reporting import report_progress
from fst_smt.errors import Error, UsageError

_COMMANDS = {
    "Train": ("demo", "compile", "update", "tune", "clean"),
    "Translate": ("decode", "serve", "complete", "search"),
    "Judge and look inside": ("eval", "info", "draw", "errors"),
    "Other tasks": ("align", "classify", "perplexity", "sample", "orientations", "export", "warm"),
}


class _ByTask(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in _COMMANDS.items():
            rows = [(name, (self.commands[name].help or "").partition("\n\n")[0]) for name in names]
            with formatter.section(title):
                formatter.write_dl([(f"{name:<12}", summary) for name, summary in rows])


@click.group(
    cls=_ByTask, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="fstsmt")
@click.option("-q", "--quiet", is_flag=True, help="Report no progress, only warnings and errors.")
@click.pass_context
def fstsmt(context: click.Context, quiet: bool) -> None:
    """Statistical translation with weighted finite-state transducers.

    Start with `fstsmt demo`. Then train a model on your text with `compile`, and translate with
    `decode`.
    """
    context.with_resource(report_progress(quiet))


for name in chain(*_COMMANDS.values()):
    fstsmt.add_command(import_module(f"fst_smt.commands.{name}").command)


def main() -> None:
    # Starting BLAS' threads costs more than the little matrix work here would gain from them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing numba makes many objects that last. Searching them for garbage, again and again
    # and once more at exit, is much of a short run.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    for ending in signal.SIGTERM, signal.SIGHUP:  # Unwinding removes what is half written.
        if signal.getsignal(ending) == signal.SIG_DFL:
            signal.signal(ending, lambda number, frame: sys.exit(128 + number))
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    sys.exit(run(sys.argv[1:]))


def run(arguments: list[str]) -> int:
    """Run one command line and return its exit status."""
    try:
        status = fstsmt.main(arguments, "fstsmt", standalone_mode=False)
        sys.stdout.flush()
        return status or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort:
        return _fail("interrupted.", 130)
    except Error as error:
        return _fail(str(error), 2 if isinstance(error, UsageError) else 1)
    except MemoryError:
        return _fail("out of memory. Use less text, a lower --order or a smaller --beam.", 1)
    except OSError as error:
        if error.filename is None:  # This is standard output, which would fail again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 1
        return _fail(f"{error.filename or 'standard output'}: {error.strerror}.", 1)


def _fail(message: str, status: int) -> int:
    click.echo(f"fstsmt: {message}", err=True)
    return status

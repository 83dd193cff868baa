import re
from pathlib import Path
from typing import Any

import click

from fst_smt.commands import options
from fst_smt.errors import Error, UsageError

_PAIR = r"([A-Za-z][\w@-]{1,34}):([A-Za-z][\w@-]{1,34})"


@options.command("serve")
@click.argument("model")
@click.option(
    "--database",
    metavar="FILE",
    help="Where the work is kept.  [default: MODEL.workbench.db, beside the model]",
)
@click.option(
    "--host", default="127.0.0.1", show_default=True, metavar="ADDRESS", help="Where to listen."
)
@options.number("--port", "With 0, any that is free.", least=0, most=65535, default=8000)
@click.option(
    "--token",
    envvar="FSTSMT_TOKEN",
    metavar="TEXT",
    help="What every client must know; also read from FSTSMT_TOKEN. "
    "Outside loopback, one is made up if none is given.",
)
@click.option(
    "--languages",
    metavar="SRC:TGT",
    help="The model's languages, as in en:fr.  [default: those it knows]",
)
@click.option(
    "--also",
    multiple=True,
    metavar="[SRC:TGT=]MODEL",
    help="A further model for the clients of LibreTranslate and APy. May be repeated.",
)
@options.steering
@options.encoding
def command(
    model: str,
    database: str | None,
    host: str,
    port: int,
    token: str | None,
    languages: str | None,
    also: tuple[str, ...],
    **asked: Any,
) -> None:
    """Serve the translator's workbench and its JSON API, and print their address.

    The server also speaks the protocols of LibreTranslate and Apertium APy, for Weblate and OmegaT.
    """
    pair = re.fullmatch(_PAIR, languages or "")
    if languages is not None and not pair:
        raise UsageError("--languages takes two codes, as in en:fr.")
    try:
        from fst_smt.web.server import Server
    except ModuleNotFoundError as error:
        if error.name not in ("fastapi", "pydantic", "starlette", "uvicorn"):
            raise
        raise Error(
            "serve needs FastAPI and uvicorn. Install the extra `web`: pip install '.[web]'."
        ) from None
    from fst_smt.api.loading import open_runner
    from fst_smt.decoder.glossary import Glossary
    from fst_smt.interactive.session import Session
    from fst_smt.progress import log
    from fst_smt.web.engines import Engine, Engines, languages_of
    from fst_smt.web.store import Store
    from fst_smt.web.workbench import Workbench

    if pair and asked["terms"]:
        asked["terms"] = Glossary.read(asked["terms"], known=(pair[1], pair[2]))
    session, folder = Session(open_runner(model), **options.given(asked)), Path(model).resolve()
    source, target = languages_of(session, (pair[1], pair[2]) if pair else None)
    served = [Engine(source, target, session)] if source and target else []
    steering = options.given(asked | {"terms": None})  # Those are in the first model's languages.
    for given in also:
        named = re.fullmatch(f"{_PAIR}=(.+)", given)
        other = Session(open_runner(named[3] if named else given), **steering)
        reads, writes = languages_of(other, (named[1], named[2]) if named else None)
        if not (reads and writes):
            raise Error(f"{given} does not know its languages. Give --also SRC:TGT={given}.")
        served.append(Engine(reads, writes, other))
    engines = Engines(served)
    path = Path(database or f"{folder}.workbench.db")
    with Server(host, port, token) as server, Store(path) as store:
        workbench = Workbench(session, store, folder.name, (source, target))
        for engine in served:
            engine.session.warm_up()
            log.info("other tools can ask for %s:%s", engine.source, engine.target)
        if not (source and target):
            log.info("for other tools to call %s, name its languages with --languages", model)
        log.info("the work is kept in %s; Ctrl+C stops the server", path)
        server.run(workbench, lambda: print(server.address, flush=True), engines)

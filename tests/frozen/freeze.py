"""Adds what is new to the frozen files: python tests/frozen/freeze.py

Run it for a release. It stores each model of `fixtures.py` that the current format version lacks,
with its answers, and adds new names and flags to interface.txt.
It changes nothing that is there.
"""

import json
import tarfile
import tempfile
from contextlib import chdir
from pathlib import Path

import interface
from fixtures import CHANGES, FIXTURES, answer, answers_file, archive, unpack, write_inputs

from fst_smt.store.manifest import FORMAT_VERSION


def freeze_models(version):
    path = answers_file(version)
    answers = json.loads(path.read_text("utf-8")) if path.exists() else {}
    new = [name for name in FIXTURES if name not in answers]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        unpack(version, folder)
        write_inputs()
        for name in new:
            making, questions = FIXTURES[name]
            answer(f"compile {making} -o {name}")
            for change in CHANGES.get(name, ()):
                answer(change.format(name))
            commands = [question.format(name) for question in questions]
            answers[name] = {command: answer(command) for command in commands}
            (summary,) = answer(f"info {name} --json")
            del summary["costs"]  # which are this machine's, and no part of the model
            answers[name][f"info {name} --json"] = [summary]
        if new:
            pack(answers, archive(version))
    path.write_text(laid_out(answers), "utf-8")
    print(f"added to format version {version}: {', '.join(new) or 'no model'}")


def pack(models, path):
    """With no owners or dates, so that the same models give the same archive."""
    with tarfile.open(path, "w:xz") as packed:
        for file in sorted(file for name in models for file in Path(name).iterdir()):
            entry = tarfile.TarInfo(str(file))
            entry.size = file.stat().st_size
            with file.open("rb") as stream:
                packed.addfile(entry, stream)


def laid_out(answers):
    """JSON with a line for each command."""

    def block(own):
        rows = (json.dumps({command: lines}, ensure_ascii=False) for command, lines in own.items())
        return ",\n".join(f"  {row[1:-1]}" for row in rows)

    return (
        "{\n" + ",\n".join(f'"{n}": {{\n{block(own)}\n}}' for n, own in answers.items()) + "\n}\n"
    )


def freeze_interface():
    now = interface.offered()
    if interface.STORED.exists() and (lost := interface.withdrawn(interface.stored(), now)):
        raise SystemExit("no longer offered, so interface.txt is left alone:\n" + "\n".join(lost))
    lines = (f"{heading}: {' '.join(facts)}\n" for heading, facts in now.items())
    interface.STORED.write_text("".join(lines))


if __name__ == "__main__":
    freeze_interface()
    freeze_models(FORMAT_VERSION)

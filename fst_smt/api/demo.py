"""The whole job in small: a synthetic corpus, a model, translations and a picture."""

import random
from dataclasses import dataclass
from pathlib import Path

from fst_smt.api.model import compile
from fst_smt.decoder.request import Request
from fst_smt.errors import Error
from fst_smt.files import new_file
from fst_smt.grammar.library import shipped_grammars
from fst_smt.inspection.pictures import picture
from fst_smt.progress import expect_steps, silenced, step
from fst_smt.store.manifest import check_replaceable

_SIZES = {"test": 200, "train": 2000}
_MARKER = "README.txt"
_NOTE = "Written by `fstsmt demo`. The corpus is synthetic: it is sampled from hotel.grammar.\n"


@dataclass(frozen=True)
class Demo:
    model: Path
    picture: Path
    examples: list[tuple[str, str]]
    right: int
    tested: int


def hotel_pairs(count: int) -> list[tuple[str, ...]]:
    """Return distinct pairs of the shipped hotel grammar, in random order."""
    with silenced():
        grammar = compile("grammar", shipped_grammars()["hotel"])
    pairs = list(dict.fromkeys(grammar.sample(2 * count)))[:count]
    random.Random(0).shuffle(pairs)  # Otherwise the likeliest sentences would come first.
    return pairs


def run_demo(directory: Path) -> Demo:
    """Write a corpus, a model and a picture into the directory, and return what to report."""
    _check_ours(directory)
    check_replaceable(directory / "model")
    expect_steps(3)
    with step("sampling a corpus from the hotel grammar", has_substeps=True):
        pairs = hotel_pairs(sum(_SIZES.values()))
    test, train = pairs[: _SIZES["test"]], pairs[_SIZES["test"] :]
    files = {_MARKER: _NOTE}
    for name, part in ("train", train), ("test", test):
        for side, language in enumerate(["es", "en"]):
            files[f"{name}.{language}"] = "".join(f"{pair[side]}\n" for pair in part)
    for name, text in files.items():
        with new_file(directory / name) as stream:
            stream.write(text)

    # Sampled text has too few rare words for Kneser-Ney, and too little noise to tune on.
    with step("training a phrase model", has_substeps=True):
        corpus = directory / "train.es", directory / "train.en"
        model = compile("phrase", *corpus, tune=False, smoothing="witten-bell")
        model.save(directory / "model")
    with step("translating new sentences"):
        results = [(source, model.translate(source)) for source, _ in test]
    examples = [pair for pair in results if 6 <= len(pair[0].split()) <= 9][:4]
    picture(model.runner, None, examples[0][0], Request(), 16).save(directory / "lattice.svg")
    right = sum(result == pair for result, pair in zip(results, test, strict=True))
    return Demo(directory / "model", directory / "lattice.svg", examples, right, len(test))


def _check_ours(directory: Path) -> None:
    """Refuse a directory with other files, since the demo's file names are common ones."""
    marker = directory / _MARKER
    if marker.is_file() and marker.read_bytes() == _NOTE.encode():
        return
    if directory.exists() and (not directory.is_dir() or any(directory.iterdir())):
        raise Error(
            f"{directory} holds other files, so it is left alone. Give a new directory with -o."
        )

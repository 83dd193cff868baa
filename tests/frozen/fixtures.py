"""The stored models: how each was made, what it is asked, and where its answers are kept."""

import io
import json
import shlex
import shutil
import tarfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pynini

import fst_smt
from fst_smt.commands import run

HERE = Path(__file__).parent
# A format is frozen when it is released. Until then it may change, and has no stored models.
RELEASED = sorted(int(path.stem.partition("-")[2]) for path in HERE.glob("models-*.json"))

_PAIRS, _LABELS = "train.de train.en", "--labels train.labels"
_DECODE = "decode {} test.de --nbest 2 --format jsonl"
_TRANSLATES = (_DECODE,)
_SCORES = ("perplexity {} test.en --json", "perplexity {} test.en --scores words")
_ALIGNS = ("align test.de test.en --using {} --format jsonl",)
_LABELS_ONE = ("classify {} test.de --nbest 2 --format jsonl",)
_LABELS_TWO = ("classify {} test.de test.en --nbest 2 --format jsonl",)
_REWRITES = ("decode {} words.txt --nbest 2 --format jsonl",)

# By name: what follows `fstsmt compile`, and the commands whose output is kept.
FIXTURES = {
    "phrase": (
        f"phrase {_PAIRS} --no-tune",
        (
            *(_DECODE, *_SCORES, "errors {} test.de test.en --json"),
            "complete {} --source 'Ein Hund läuft.' --prefix 'A dog is ru' --json",
        ),
    ),
    "phrase-fast": (
        f"phrase {_PAIRS} --no-tune --preset fast",
        (_DECODE, "decode {} test.de --format moses"),
    ),
    "phrase-best": (f"phrase {_PAIRS} --no-tune --preset best --mono dev.en", _TRANSLATES),
    "phrase-letters": (
        f"phrase {_PAIRS} --no-tune --letters yes",
        (_DECODE, "decode {} misspelt.de --nbest 3 --format jsonl"),
    ),
    "phrase-pruned": ("phrase long.de long.en --no-tune", _TRANSLATES),
    "phrase-sparse": (
        f"phrase {_PAIRS} --preset fast --sparse-orientation --reorder jump:4 --dev dev.de dev.en",
        _TRANSLATES,
    ),
    "phrase-corrected": (
        f"phrase {_PAIRS} --dev many.de many.en",
        (_DECODE, "search {} Hund"),
    ),
    "phrase-network": (f"phrase {_PAIRS} --no-tune --network yes", _TRANSLATES),
    "phrase-catalogue": ("phrase messages.po --no-tune", ("decode {} messages.pot",)),
    "giati": (f"giati {_PAIRS} --order 3", _TRANSLATES),
    "giati-reordered": (f"giati {_PAIRS} --order 3 --reorder jump:4", _TRANSLATES),
    "sgiati": (f"sgiati {_PAIRS} --order 3 --no-tune", _TRANSLATES),
    "sgiati-bigram": (f"sgiati {_PAIRS} --order 2 --no-tune", _TRANSLATES),
    "sgiati-lexicon": (
        "sgiati letters.dict --tokens lexicon --order 3 --no-tune",
        ("decode {} letters.txt --format jsonl",),
    ),
    "phmm": (f"phmm {_PAIRS} --order 2 --no-tune", _TRANSLATES),
    "phsmm": (f"phsmm {_PAIRS} --order 2 --no-tune", _TRANSLATES),
    "ibm2": (f"ibm2 {_PAIRS} --components 2", _TRANSLATES),
    "lm": ("lm train.en --order 3", _SCORES),
    "arpa": ("arpa tiny.arpa --tokens words", _SCORES),
    "mixture": ("mixture lm arpa --mixture-weights 0.7,0.3", _SCORES),
    "aligner": (f"aligner {_PAIRS}", _ALIGNS),
    "aligner-mixture": (f"aligner {_PAIRS} --method ibm2 --components 2", _ALIGNS),
    "aligner-diagonal": (f"aligner {_PAIRS} --method diagonal", _ALIGNS),
    "aligner-ibm4": (f"aligner {_PAIRS} --method ibm4", _ALIGNS),
    "grammar": ("grammar language.grammar", _REWRITES),
    "fst": ("fst bytes.fst --anywhere", ("decode {} test.de --format jsonl",)),
    "moses": ("moses moses.ini", _TRANSLATES),
    "classifier": (f"classifier train.de {_LABELS}", _LABELS_ONE),
    "classifier-counts": (
        f"classifier {_PAIRS} {_LABELS} --weighting counts --bilingual concatenated",
        _LABELS_TWO,
    ),
    "classifier-mixture": (
        f"classifier {_PAIRS} {_LABELS} --classifier bayes --components 2",
        _LABELS_TWO,
    ),
    "classifier-local": (
        f"classifier {_PAIRS} {_LABELS} --classifier bayes --components 2 --bilingual local",
        _LABELS_TWO,
    ),
    "classifier-ngram": (f"classifier train.de {_LABELS} --classifier ngram", _LABELS_ONE),
    "classifier-ibm1": (f"classifier {_PAIRS} {_LABELS} --classifier ibm1", _LABELS_TWO),
    "cascade": ("recipe system.toml", _TRANSLATES),
}
# These commands change a model before it is stored.
CHANGES = {
    "phrase-corrected": (
        "tune {} --feature hound=hound.grammar --feature style=phrase-fast",
        "update {} --pair Sonntag Sunday --terms terms.tsv",
    ),
}


def archive(version):
    return HERE / f"models-{version}.tar.xz"


def answers_file(version):
    """By model, then by command line: the lines that it printed, parsed where they are JSON."""
    return HERE / f"models-{version}.json"


def unpack(version, folder):
    shutil.copytree(HERE / "sources", folder, dirs_exist_ok=True)
    if archive(version).exists():
        with tarfile.open(archive(version)) as packed:
            for file in packed:
                path = Path(folder, file.name)
                path.parent.mkdir(exist_ok=True)
                path.write_bytes(packed.extractfile(file).read())


def write_inputs():
    pairs = fst_smt.compile("grammar", "animals.grammar").sample(140)
    for name, part in ("train", pairs[:120]), ("dev", pairs[120:]), ("many", pairs[80:]):
        for language, lines in zip(("de", "en"), zip(*part, strict=True), strict=True):
            Path(f"{name}.{language}").write_text("\n".join(lines) + "\n", "utf-8")
    for language in "de", "en":  # Only a long corpus gets a pruned model.
        Path(f"long.{language}").write_bytes(Path(f"train.{language}").read_bytes() * 500)
    tenses = ("past\n" if " hat " in source else "present\n" for source, _ in pairs[:120])
    Path("train.labels").write_text("".join(tenses))
    pynini.cross("Hund", "Köter").write("bytes.fst")


def answer(command):
    with (
        io.TextIOWrapper(io.BytesIO(), "utf-8") as out,
        redirect_stdout(out),
        redirect_stderr(io.StringIO()) as messages,
    ):
        assert run(shlex.split(command)) == 0, f"{command}: {messages.getvalue()}"
        out.seek(0)
        return [json.loads(line) if line[0] == "{" else line.rstrip("\n") for line in out]

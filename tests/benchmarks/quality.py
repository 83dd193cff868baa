"""Train on a corpus folder, and report test scores with the time and memory that training took.

    python tests/benchmarks/quality.py DATA/multi30k de en [--seeds 3] -- phrase --tokens space

The folder has train, dev and test files. With --moses BINARY MOSES.INI, that Moses model is tuned
on dev by `fstsmt tune`, for the distortion limits 6 and 12, and decoded by Moses itself.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from measuring import FSTSMT, measure


class Corpus:
    def __init__(self, arguments, scratch):
        self.arguments, self.scratch = arguments, Path(scratch)

    def files(self, split):
        return [self.arguments.folder / f"{split}.{side}" for side in self.arguments.languages]

    def scores(self, command, split="test"):
        source, reference = self.files(split)
        (self.scratch / "out").write_text(measure(*command, stdin=source).output)
        options = ["--metric", "bleu", "--metric", "wer", "--tokenize", self.arguments.tokenize]
        found = json.loads(
            measure(*FSTSMT, "eval", self.scratch / "out", reference, *options, "--json").output
        )
        return f"BLEU {found['bleu']:.2f}, WER {found['wer']:.2f}"

    def own(self, kind, *options):
        dev = [] if self.arguments.no_dev else ["--dev", *self.files("dev")]
        for seed in range(self.arguments.seeds):
            model = self.scratch / f"seed{seed}"
            run = measure(
                *FSTSMT,
                "compile",
                kind,
                *self.files("train"),
                *dev,
                *options,
                "--seed",
                seed,
                "-o",
                model,
            )
            reorder = json.loads(measure(*FSTSMT, "info", model, "--json").output).get(
                "reorder", "none"
            )
            scores = self.scores([*FSTSMT, "decode", model])
            print(f"seed {seed}: {scores}, {reorder}; trained in {run}", flush=True)

    def moses(self, binary, ini):
        def decoder(config, limit):
            search = ["-search-algorithm", 1, "-cube-pruning-pop-limit", 400, "-threads", 2]
            return [binary, "-f", config, "-distortion-limit", limit, "-v", 0, *search]

        print("Moses, untuned, limit 6:", self.scores(decoder(ini, 6)), flush=True)
        model = self.scratch / "imported"
        measure(*FSTSMT, "compile", "moses", ini, "--keep-escapes", "-o", model)
        for limit in 6, 12:
            tuned, exported = self.scratch / "tuned", self.scratch / f"exported{limit}"
            measure(
                *FSTSMT,
                "tune",
                model,
                "--dev",
                *self.files("dev"),
                "--reorder",
                f"jump:{limit}",
                "-o",
                tuned,
            )
            measure(*FSTSMT, "export", tuned, "--format", "moses", "-o", exported)
            # Moses' own tables, so that its table limit goes by the new weights.
            weights = (exported / "moses.ini").read_text().partition("[weight]")[2]
            config = self.scratch / f"tuned{limit}.ini"
            config.write_text(f"{ini.read_text().partition('[weight]')[0]}[weight]{weights}")
            dev, test = (self.scores(decoder(config, limit), split) for split in ("dev", "test"))
            print(f"Moses, tuned, limit {limit}: {test} (dev: {dev})", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("languages", nargs=2)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--no-dev", action="store_true")
    parser.add_argument("--tokenize", default="none")
    parser.add_argument("--moses", nargs=2, type=Path)
    parser.add_argument("--keep", type=Path, help="a folder for the models and tuned6.ini")
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    arguments, compile_arguments = parser.parse_args(sys.argv[1:split]), sys.argv[split + 1 :]
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Corpus(arguments, arguments.keep or scratch)
        corpus.scratch.mkdir(parents=True, exist_ok=True)
        if compile_arguments:
            corpus.own(*compile_arguments)
        if arguments.moses:
            corpus.moses(*arguments.moses)


if __name__ == "__main__":
    main()

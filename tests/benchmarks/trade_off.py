"""Plot BLEU against decoding speed, for some models and for Moses, over a range of beams.

    python tests/benchmarks/trade_off.py SRC REF -o PLOT.svg MODEL... [--moses BINARY MOSES.INI]

A model's curve is named after its directory. Speed is in CPU time on one core, net of a run on the
first line alone. The text must be tokenised. Plotting needs the extra `plot`.
"""

import argparse
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import sacrebleu
from measuring import FSTSMT, fastest


def curve(name, command, arguments, first_line):
    """`command` ends in the flag that takes the beam."""
    words = len(arguments.source.read_text().split())
    references = [arguments.reference.read_text().splitlines()]
    loading = fastest(5, *command, 1, stdin=first_line).cpu_seconds
    for beam in arguments.beams:
        run = fastest(1 if name == "Moses" else 5, *command, beam, stdin=arguments.source)
        bleu = sacrebleu.corpus_bleu(
            run.output.splitlines(), references, tokenize="none", force=True
        )
        speed = words / (run.cpu_seconds - loading)
        figures = f"BLEU {bleu.score:.2f}, {speed:,.0f} words/s, {run.mebibytes:.0f} MiB"
        print(f"{name}, beam {beam}: {figures}", flush=True)
        yield speed, bleu.score


def plot(curves, beams, path):
    plt.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "", "font.size": 11}
    figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
    for name, points in curves.items():
        axes.plot(*zip(*points, strict=True), marker="o", label=name)
        for beam, point in zip(beams, points, strict=True):
            axes.annotate(beam, point, (0, 6), textcoords="offset points", ha="center", size=8)
    axes.set(xlabel="words a second, on one core (the numbers are beams)", ylabel="BLEU")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.margins(y=0.1)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(
        path, metadata={"Date": None, "Creator": None} if path.suffix == ".svg" else None
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "source", "reference":
        parser.add_argument(name, type=Path)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--beams", type=int, nargs="+", default=[15, 60, 240])
    parser.add_argument("--moses", nargs=2, type=Path)
    arguments = parser.parse_args()
    commands = {model.name: [*FSTSMT, "decode", model, "--beam"] for model in arguments.models}
    if arguments.moses:
        binary, ini = arguments.moses
        search = "-search-algorithm", 1, "-threads", 1, "-cube-pruning-pop-limit"
        commands["Moses"] = [binary, "-f", ini, "-v", 0, *search]
    with tempfile.NamedTemporaryFile("w") as first:
        print(arguments.source.read_text().partition("\n")[0], file=first, flush=True)
        curves = {
            name: [*curve(name, own, arguments, first.name)] for name, own in commands.items()
        }
    plot(curves, arguments.beams, arguments.output)


if __name__ == "__main__":
    main()

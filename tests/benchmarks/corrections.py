"""How often one corrected word carries over to the next sentence that has its source.

    python tests/benchmarks/corrections.py MODEL SRC

In the model's own translation of a line, a word of four letters or more is replaced by a made-up
term of one word, or of two. The word's source is the token that the table takes to it when alone.
"""

import argparse
import random
from pathlib import Path

import fst_smt

TRIALS = 100


def cases(model, lines):
    draw = random.Random(0)
    for at, line in enumerate(lines):
        tokens, words = line.split(), model.translate(line).split()
        for token in draw.sample(tokens, len(tokens)):
            word = model.translate(token).lower()
            later = next((other for other in lines[at + 1 :] if token in other.split()), None)
            if later and len(word) > 3 and words.count(word) == tokens.count(token) == 1:
                yield line, words, word, later
                break


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("source", type=Path)
    arguments = parser.parse_args()
    model = fst_smt.load(arguments.model)
    found = cases(model, arguments.source.read_text("utf-8").splitlines())
    trials = [case for _, case in zip(range(TRIALS), found, strict=False)]
    for term in "quuxel", "blorp quuxel":
        carried = 0
        for line, words, word, later in trials:
            session = fst_smt.Session(model)
            session.confirm(line, " ".join(term if other == word else other for other in words))
            carried += term in session.complete(later).lower()
        print(f"{term!r} carries over in {carried} of {len(trials)} trials")


if __name__ == "__main__":
    main()

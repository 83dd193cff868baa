"""Compile times of grammars against the same machines written in pynini. The data are synthetic.

Run from the repository's root: python -m tests.benchmarks.grammar_speed
"""

import random
import string
import tempfile
import time
from pathlib import Path

import pynini
from pynini import cross, union

from fst_smt.grammar.compiler import compile_grammar
from fst_smt.grammar.library import shipped_grammars

UNITS = "one two three four five six seven eight nine"
TEENS = "ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen"
TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
RUNS = 2


def numbers(folder, size):
    """The shipped grammar, whose time includes checking its examples."""

    def by_hand():
        def table(words, first):
            pairs = (cross(str(n), word) for n, word in enumerate(words.split(), first))
            return union(*pairs).optimize()

        unit, teen, tens = table(UNITS, 1), table(TEENS, 10), table(TENS, 2)
        zero, space, digit = cross("0", ""), cross("", " "), union(*string.digits)
        two = (teen | tens + (zero | cross("", "-") + unit)).optimize()
        three = unit + cross("", " hundred") + (zero + zero | space + (zero + unit | two))
        first = (unit | two | three.optimize()).optimize()
        later = (space + (zero + zero + unit | zero + two | three)).optimize()
        ones = (later | zero**3).optimize()
        thousands = (later + cross("", " thousand") | zero**3).optimize()
        plain = union(
            cross("0", "zero"),
            first,
            first + cross("", " thousand") + ones,
            first + cross("", " million") + thousands + ones,
        ).optimize()
        grouped = digit ** (1, 3) + (cross(",", "") + digit**3).plus
        return ((digit.plus | grouped).optimize() @ plain).optimize()

    return shipped_grammars()["numbers-en"], by_hand


def word_list(folder, size):
    """A lexicon of `size` lines, in characters."""
    table, path = _write_lexicon(folder, size), folder / "list.grammar"
    path.write_text('tokens chars; main = list("words.tsv");')
    return path, lambda: _read_lexicon(table)


def rewrites(folder, size):
    """A cascade of 12 context rules."""
    expression, cascade = _rules(12)
    path = folder / "rewrites.grammar"
    path.write_text(f"tokens chars; main = {expression};")
    return path, cascade


def morphology(folder, size):
    """A fifth of the lexicon, with endings, through 8 context rules."""
    table, path = _write_lexicon(folder, size // 5), folder / "morphology.grammar"
    expression, cascade = _rules(8)
    path.write_text(
        f'tokens chars; spelling = {expression}; stems = list("words.tsv");'
        'main = stems ("+pl":"es" | "+past":"ed")? @ spelling;'
    )

    def by_hand():
        stems = _read_lexicon(table)
        words = stems + (cross("+pl", "es") | cross("+past", "ed")).ques
        return (words.optimize() @ cascade()).optimize()

    return path, by_hand


def _write_lexicon(folder, size):
    chance, path = random.Random(0), folder / "words.tsv"
    stems = ("".join(chance.choices(string.ascii_lowercase, k=7)) for _ in range(size))
    path.write_text("".join(f"{stem}\t{stem[1:]}{chance.choice('aeiou')}\n" for stem in stems))
    return path


def _read_lexicon(path):
    # On lists like this one, pynini.string_file is several times slower than a union.
    return union(*(cross(*line.split("\t")) for line in path.read_text().splitlines())).optimize()


def _rules(count):
    chance = random.Random(1)
    letters = string.ascii_lowercase
    rules = [(*chance.sample(letters, 2), chance.sample(letters, 3)) for _ in range(count)]

    def cascade():
        everything, whole = union(*letters).star.optimize(), None
        for old, new, before in rules:
            rule = pynini.cdrewrite(
                cross(old, new), union(*before), union(*"aeiou"), everything, "sim"
            )
            whole = rule if whole is None else (whole @ rule).optimize()
        return whole

    written = (f'("{old}" -> "{new}" / [{"".join(left)}] _ [aeiou])' for old, new, left in rules)
    return " @ ".join(["[a-z]*", *written]), cascade


CASES = {case.__name__: case for case in (numbers, word_list, rewrites, morphology)}


def seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def main():
    print(f"{'best of ' + str(RUNS):12} {'grammar':>9} {'pynini':>9} {'ratio':>6}")
    for name, case in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            path, by_hand = case(Path(folder), 100_000)
            times = [(seconds(compile_grammar, path), seconds(by_hand)) for _ in range(RUNS)]
        ours, theirs = map(min, zip(*times, strict=True))
        print(f"{name:12} {ours:8.3f}s {theirs:8.3f}s {ours / theirs:6.2f}")


if __name__ == "__main__":
    main()

"""Cleaning a parallel corpus: which pairs stay, how often, and why the others go.

The length filter, good points, duplication and noise words are from Okita, "Word Alignment and
Smoothing Methods in Statistical Machine Translation: Noise, Prior Knowledge and Overfitting".
"""

import csv
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import regex

from fst_smt.align.em import fit_scores
from fst_smt.align.words import too_long
from fst_smt.arrays import Array
from fst_smt.cleaning import filters
from fst_smt.cleaning.filters import Findings, Sides
from fst_smt.cleaning.settings import Cleaning, CorpusSettings
from fst_smt.files import PathLike, check_empty, check_writable, new_directory
from fst_smt.formats.corpora import read_pairs
from fst_smt.formats.inputs import ending_of, format_by_name
from fst_smt.progress import log, stage
from fst_smt.text.corpus import encode_text
from fst_smt.text.lines import read_lines
from fst_smt.text.tokenisers import TOKENISERS
from fst_smt.training.alignment import CorpusAligner
from fst_smt.training.corpus import Corpus
from fst_smt.training.settings.aligning import Aligning
from fst_smt.work import working

# A pair fits badly if it is both so many deviations below the median and below this part of it.
_DEVIATIONS, _SHARE_OF_MEDIAN = 2.3, 0.7
_SPACED_LETTER = r"[[\w'’-]--[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}ー]]"


class Sieve:
    """A corpus from which pairs are dropped, each for the first reason that is found."""

    def __init__(self, sides: Sides) -> None:
        self.sides = sides
        self.kept = np.arange(len(sides[0]))
        self.dropped: dict[int, tuple[str, str]] = {}

    @property
    def remaining(self) -> list[list[str]]:
        return [[side[line] for line in self.kept.tolist()] for side in self.sides]

    def drop(self, reason: str, found: Findings) -> None:
        """Drop the pairs that were found. They are numbered among the remaining ones."""
        self.dropped |= {int(self.kept[pair]): (reason, detail) for pair, detail in found.items()}
        self.kept = np.delete(self.kept, np.fromiter(found, np.int64))


def clean(
    paths: Sequence[PathLike], folder: PathLike, how: Cleaning, settings: CorpusSettings
) -> Sieve:
    """Write the kept pairs and `dropped.tsv` into a new or empty directory."""
    check_empty(Path(folder))
    check_writable(folder)
    noise = read_lines(how.noise_words) if how.noise_words else []
    with stage("reading the corpus"):
        original = read_pairs(paths, settings.source, settings.target)
        sieve = Sieve([without_words(side, noise) for side in original] if noise else original)
        texts = [encode_text(side, TOKENISERS[settings.tokens]).sentences for side in sieve.sides]
    lengths = np.stack([text.lengths for text in texts])
    _sift(sieve, lengths, how)
    with working(settings.resources):
        _sift_with_models(sieve, too_long(*texts), paths, how, settings)
    if not len(sieve.kept):
        log.warning("no pair is left.")
    lines = np.repeat(sieve.kept, repeats(lengths[:, sieve.kept], how)).tolist()
    if len(lines) > len(sieve.kept):
        log.info("added %d repeats of pairs of rare lengths", len(lines) - len(sieve.kept))
    with new_directory(folder, check_empty) as draft:
        for ending, side in zip(_endings(paths, settings), sieve.sides, strict=True):
            with (draft / f"kept.{ending}").open("w", encoding="utf-8", newline="") as stream:
                stream.writelines(f"{side[line]}\n" for line in lines)
        with (draft / "dropped.tsv").open("w", encoding="utf-8", newline="") as stream:
            rows = csv.writer(stream, "excel-tab")
            rows.writerow(["line", "reason", "detail", "source", "target"])
            for line, why in sorted(sieve.dropped.items()):
                rows.writerow([line + 1, *why, original[0][line], original[1][line]])
    return sieve


def _sift(sieve: Sieve, lengths: Array, how: Cleaning) -> None:
    if "shifted" not in how.keep:
        sieve.drop("shifted", filters.shifted(sieve.sides))
    for reason, least, most in ("empty", 1, np.inf), ("length", how.min_length, how.max_length):
        left = lengths[:, sieve.kept]
        flagged = (left.min(axis=0) < least) | (left.max(axis=0) > most)
        sieve.drop(reason, filters.findings(flagged, "{} and {} tokens", *left))
    steps = {
        "copy": lambda: filters.copies(sieve.remaining),
        "duplicate": lambda: filters.duplicates(sieve.remaining, sieve.kept + 1),
        "ratio": lambda: filters.uneven(sieve.remaining, how.max_ratio),
        "unfinished": lambda: filters.unfinished(sieve.remaining),
    }
    with stage("filtering"):
        for reason, find in steps.items():
            if reason not in how.keep and len(sieve.kept):
                sieve.drop(reason, find())  # type: ignore[no-untyped-call]


def _sift_with_models(
    sieve: Sieve, is_long: Array, paths: Sequence[PathLike], how: Cleaning, settings: CorpusSettings
) -> None:
    """Drop pairs that align badly or are no good points. Overlong pairs are not judged."""

    def judged() -> tuple[Array, Corpus | None]:
        pairs = np.flatnonzero(~is_long[sieve.kept])
        sides = [[side[line] for line in sieve.kept[pairs].tolist()] for side in sieve.sides]
        return pairs, Corpus.of(paths, sides, settings, to_translate=False) if len(pairs) else None

    if "alignment" not in how.keep:
        pairs, corpus = judged()
        if how.min_score is None and len(pairs) < filters.FEWEST_FOR_STATISTICS:
            log.warning("%d pairs are too few to judge by their alignment.", len(pairs))
        elif corpus:
            scores = np.full(len(sieve.kept), np.inf)
            scores[pairs] = fit_scores(CorpusAligner(corpus, Aligning()).train())
            least = _least_score(scores[pairs]) if how.min_score is None else how.min_score
            form = f"score {{:.2f}}, below {least:.2f}"
            sieve.drop("alignment", filters.findings(scores < least, form, scores))
    if how.good_points:
        from fst_smt.cleaning.good_points import bad_points

        pairs, corpus = judged()
        bad = pairs[bad_points(corpus)].tolist() if corpus else []
        sieve.drop("good-points", dict.fromkeys(bad, "no bigram of the target is reproduced"))


def _least_score(scores: Array) -> float:
    centre, spread = filters.centre_and_spread(scores)
    return centre - max(_DEVIATIONS * spread, (1 - _SHARE_OF_MEDIAN) * abs(centre))


def without_words(lines: Sequence[str], noise: Sequence[str]) -> list[str]:
    """Take out listed words or phrases, whatever their case. Other lines stay as they are."""
    words = {unicodedata.normalize(form, w.strip()) for w in noise for form in ("NFC", "NFD")}
    words.discard("")
    edge = rf"(?:(?<!{_SPACED_LETTER})|(?!{_SPACED_LETTER}))"  # This is not inside a word.
    pattern = regex.compile(rf"(?V1i)(\s*)(?:{edge}\L<words>{edge}(\s*))+", words=sorted(words))

    def gap(match: regex.Match[str]) -> str:
        return match[2] if match.start() and match.end() < len(match.string) else ""

    return [pattern.sub(gap, line) for line in lines]


def repeats(lengths: Array, how: Cleaning) -> Array:
    """Return how often to write each pair, which is more than once if its lengths are rare.

    This is the duplication of Okita's Algorithm 4.
    """
    _, kind, counts = np.unique(lengths, axis=1, return_inverse=True, return_counts=True)
    return np.where(counts[kind.ravel()] < how.rare_below * lengths.shape[1], how.repeat_rare, 1)


def _endings(paths: Sequence[PathLike], settings: CorpusSettings) -> Sequence[str]:
    """Return the endings of the output files: those of SRC and TGT, if they differ."""
    endings = [ending_of(path) for path in paths if not format_by_name(path)]
    is_plain = len(paths) == len(set(endings) - {""}) == 2
    return endings if is_plain and not (settings.source or settings.target) else ("src", "tgt")

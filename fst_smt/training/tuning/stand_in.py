"""Tuning a model of any size, through a small one that stands in for it.

Every round fills in all weights anew, and reads the n-gram models at random.
"""

from collections.abc import Sequence
from dataclasses import replace

from fst_smt.arrays import Ragged
from fst_smt.lm.abridging import abridged
from fst_smt.model.contents import Contents
from fst_smt.reordering.spec import Reordering
from fst_smt.text.corpus import encode_line
from fst_smt.text.tokenisers import TOKENISERS
from fst_smt.training.settings import Settings
from fst_smt.training.tuning.loop import tune
from fst_smt.translation.filtering import filtered
from fst_smt.work import kept
from fst_smt.work.space import current

_MOST_TABLE_ARCS, _MOST_NGRAM_ARCS = 8_000_000, 6_000_000

Lines = tuple[Sequence[str], Sequence[str]]


def tuned(
    contents: Contents, dev: Lines, settings: Settings, reorderings: Sequence[Reordering]
) -> Contents:
    """As `tune`, as a kept stage."""
    found = kept("tuning", _tune, contents, dev, settings.only(Settings), list(reorderings))
    found = replace(found, parts=contents.parts, vocabularies=contents.vocabularies)
    return found.with_weights(found.weights)


def stand_in(contents: Contents, sources: Sequence[str]) -> Contents:
    """A large table keeps the phrases of these lines, and a large n-gram model its common
    histories. A small model stays as it is.
    """
    parts, tokeniser = dict(contents.parts), TOKENISERS[contents.tokens or "space"]
    for name, part in contents.parts.items():
        if part.role == "lm":
            parts[name] = abridged(part, _MOST_NGRAM_ARCS)
        elif part.role == "table" and len(part.skeleton.arcs) > _MOST_TABLE_ARCS:
            words = contents.vocabularies[part.reads]
            text = (encode_line(tokeniser.read(line), tokeniser, words) for line in sources)
            parts[name] = filtered(part, Ragged.of(labels.tolist() for labels in text))
    return replace(contents, parts=parts).with_weights(contents.weights)


def _tune(
    contents: Contents, dev: Lines, settings: Settings, reorderings: Sequence[Reordering]
) -> Contents:
    settings = replace(settings, jobs=current().resources.jobs)
    found = tune(stand_in(contents, dev[0]), dev, settings, reorderings)
    return replace(found, parts={}, vocabularies={})

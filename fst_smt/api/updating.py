"""Changing what a finished model remembers: its pairs and its glossary."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fst_smt.api.compiling import checked_options
from fst_smt.api.loading import runner_of
from fst_smt.decoder.glossary import Glossary
from fst_smt.decoder.request import Request
from fst_smt.decoder.word_reading import reads_letters
from fst_smt.errors import Error, UsageError
from fst_smt.files import PathLike
from fst_smt.formats.corpora import read_parallel_text
from fst_smt.formats.senses import senses
from fst_smt.formats.sides import Original
from fst_smt.interactive.learning import linked
from fst_smt.memory.memory import NO_PAIRS
from fst_smt.memory.pairs import Pairs
from fst_smt.memory.tail import is_entry
from fst_smt.progress import log
from fst_smt.store.contents import Contents
from fst_smt.store.tail import TailPair, latest_of, unheard
from fst_smt.text.lines import name_of, using_encoding
from fst_smt.training.settings.general import Columns, General

# A tail is large if its new pairs are over this share of the corpus, within these bounds.
_LARGE_SHARE, _NEVER_LARGE, _ALWAYS_LARGE = 0.1, 200, 1000
_FEW = 20  # More pairs are compared with a quicker search's translations.


@dataclass(frozen=True)
class _Settings(Columns, General):
    """What `fstsmt update` takes."""


def updated(
    contents: Contents,
    pairs: Iterable[Sequence[Any]],
    settings: Mapping[str, Any] = {},
    name: str = "the model",
    anew: bool = False,
) -> Contents:
    """Return a model with further pairs: a source, a target, and perhaps a context and a plural.

    They join its tail. If that is then large, or with `anew`, the model is estimated again.
    `settings` are those of this run, such as `jobs`. Messages call the model by its `name`.
    """
    if reads_letters(contents):
        from fst_smt.kinds.joint.corpus import Entries
        from fst_smt.kinds.joint.lexicon import with_entries

        rows = [(pair[0], pair[1], 1.0) for pair in pairs]
        return with_entries(contents, Entries(*zip(*rows, strict=True))) if rows else contents
    stage = _with_pairs(contents, name)
    new = [TailPair(*pair)._replace(stages=len(contents.stages) or 1) for pair in pairs]
    if not all(pair.source.strip() and pair.target.strip() for pair in new):
        raise UsageError("a pair to add needs text on both sides.")
    new = _not_counted(unheard(stage.tail, new), stage)
    if len(new) > _ALWAYS_LARGE:
        return _estimated(contents, settings, name, corpus=new)
    if new:
        model = runner_of(contents)
        model, memory = model.with_new_tail(model.output_tokeniser)
        for pair in new:
            asked = Request(context=pair.context, plural=pair.plural)
            links = linked(model, pair.source, pair.target, asked, in_haste=len(new) > _FEW)
            memory.tail.add(pair._replace(links=(*links,)))
        stage = replace(stage, tail=(*memory.tail.pairs(),))
    contents, corpus = _with_translator(contents, stage), Pairs(stage.pairs)
    waiting = sum(not corpus.has(pair.original) for pair in latest_of(stage.tail))
    is_large = waiting > min(max(_LARGE_SHARE * len(corpus), _NEVER_LARGE), _ALWAYS_LARGE)
    return _estimated(contents, settings, name) if anew or is_large else contents


def updated_from(
    contents: Contents,
    files: Sequence[PathLike],
    options: Mapping[str, Any],
    terms: Glossary | Mapping[str, str] | PathLike | None = None,
    withdraw: bool = False,
    anew: bool = False,
    name: str = "the model",
    later: Sequence[TailPair] = (),
) -> Contents:
    """Return a model with some files' pairs, `later` pairs and terms, or to `withdraw`, without."""
    given, model = checked_options(_Settings, options), translator_of(contents)
    settings = _Settings(**given)
    with using_encoding(settings.encoding):
        sides = settings.source, settings.target
        if files and reads_letters(contents) and not withdraw:
            from fst_smt.kinds.joint.corpus import read_entries
            from fst_smt.kinds.joint.lexicon import with_entries

            entries = read_entries(files, *sides, contents.tokeniser.option, contents.languages)
            contents, files = with_entries(contents, entries), ()
        pairs = [*(_read_pairs(files, *sides, model) if files else ()), *later]
        if terms and isinstance(terms, str | os.PathLike):
            terms = Glossary.read(terms, *sides, model.languages)
    if terms:
        contents = with_terms(contents, Glossary.of(terms, model.languages), withdraw)
    if pairs and withdraw:
        contents, pairs = without(contents, [pair.original for pair in pairs], given, name), []
    return updated(contents, pairs, given, name, anew) if pairs or anew else contents


def _read_pairs(
    files: Sequence[PathLike], source: str | None, target: str | None, model: Contents
) -> list[TailPair]:
    """Return the pairs of a corpus in a model's languages, but for those with an empty side."""
    found = read_parallel_text(files, source, target, known=model.languages).whole()
    pairs = [TailPair(*pair) for pair in found if pair.source.strip() and pair.target.strip()]
    if not pairs:
        raise Error(f"{name_of(files[0])} has no pair with text on both sides. Give some.")
    if lost := len(found) - len(pairs):
        log.warning("left out %d of %d pairs with an empty side.", lost, len(found))
    # The first sense of a word comes last, and so wins.
    return [
        pair._replace(source=sense[0], target=sense[1])
        for pair in pairs
        for sense in (senses(*pair[:2], commas=False)[::-1] if _is_listing(pair) else [pair[:2]])
    ]


def _is_listing(pair: TailPair) -> bool:
    return is_entry(pair) and len(senses(pair.source, pair.source)) == 1


def without(
    contents: Contents,
    pairs: Iterable[Sequence[str]],
    settings: Mapping[str, Any] = {},
    name: str = "the model",
) -> Contents:
    """Return a model without some pairs, and without all that it learnt from them.

    Unless the tail has it so, a pair without a target, a context or a plural form stands for any.
    If the table was estimated with one of them, it is estimated again.
    """
    stage = _with_pairs(contents, name)
    corpus, removed, dropped = Pairs(stage.pairs), set[TailPair](), set[int]()
    by_source = defaultdict(list)
    for pair in stage.tail:
        by_source[(*pair.source.split(),)].append(pair)
    for named in (Original(*pair) for pair in pairs):
        later = [p for p in by_source[(*named.source.split(),)] if p.original.is_named_by(named)]
        later = [pair for pair in later if pair.original == named and named.target] or later
        numbers = [n for n in corpus.with_source(named.source) if corpus[n].is_named_by(named)]
        if not (later or numbers):
            sides = " → ".join(f"“{side}”" for side in named[:2] if side)
            raise Error(f"{name} has no pair {sides}. `fstsmt search` lists its pairs.")
        removed.update(later)
        # To withdraw a correction leaves what the corpus had before it.
        counted = [pair.original for pair in later if pair.is_counted]
        dropped.update(n for n in numbers if not later or any(map(corpus[n].is_named_by, counted)))
    tail = (*(pair for pair in stage.tail if pair not in removed),)
    contents = _with_translator(contents, replace(stage, tail=tail))
    return _estimated(contents, settings, name, dropped=dropped) if dropped else contents


def with_terms(contents: Contents, terms: Glossary, withdrawn: bool = False) -> Contents:
    """Return a model whose glossary has these terms in place of their old ones, or lacks them."""
    model = runner_of(contents).translator
    if not model.takes_arcs:
        raise model.cannot("take terms")
    stage = translator_of(contents)
    old = Glossary(stage.terms)
    if not withdrawn:
        pairs = [*dict.fromkeys(terms.over(old).pairs)]
    elif lacking := {source for source, _ in terms.pairs} - {source for source, _ in old.pairs}:
        raise Error(f"the glossary has no term “{min(lacking)}”. `fstsmt search --terms` lists it.")
    else:
        pairs = [pair for pair in old.pairs if not {pair, (pair[0], "")} & {*terms.pairs}]
    return _with_translator(contents, replace(stage, terms=(*pairs,)))


def translator_of(contents: Contents) -> Contents:
    """Return the stage of a cascade that has its memory, or any other model itself."""
    return contents.stages[_place(contents)] if contents.stages else contents


def _place(cascade: Contents) -> int:
    model = runner_of(cascade)
    return model.stages.index(model.translator)


def _with_translator(contents: Contents, stage: Contents) -> Contents:
    if not contents.stages:
        return stage
    at = _place(contents)
    return replace(contents, stages=(*contents.stages[:at], stage, *contents.stages[at + 1 :]))


def _with_pairs(contents: Contents, name: str) -> Contents:
    if not (stage := translator_of(contents)).pairs:
        raise Error(f"{name} {NO_PAIRS}")
    return stage


def _not_counted(pairs: Sequence[TailPair], model: Contents) -> list[TailPair]:
    """Leave out what a database gave before, and what left the tail when it was counted."""
    corpus, targets = Pairs(model.pairs), defaultdict(set)
    for pair in *model.tail, *pairs:
        targets[pair.source.strip()].add(pair.target.strip())

    def is_counted(pair: TailPair) -> bool:
        rivals = {corpus[n].target for n in corpus.with_source(pair.source)}
        return corpus.has(pair.original) and len(rivals | targets[pair.source.strip()]) == 1

    return [pair for pair in pairs if not (pair.database and is_counted(pair))]


def _estimated(
    contents: Contents, settings: Mapping[str, Any], name: str, **changes: Any
) -> Contents:
    from fst_smt.kinds.phrase.updating import estimated

    return _with_translator(contents, estimated(translator_of(contents), settings, name, **changes))

"""A phrase model as the files that Moses runs."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.decoder.runner import Runner
from fst_smt.decoder.transitions import TRANSITIONS
from fst_smt.errors import Error
from fst_smt.fst.part import Part
from fst_smt.interop.moses.escapes import to_moses
from fst_smt.interop.moses.features import FeatureFunction, moses_groups
from fst_smt.lm.arpa_writing import arpa_text
from fst_smt.progress import log
from fst_smt.reordering.spec import WIDEST
from fst_smt.store.configs import MosesConfig
from fst_smt.store.contents import Contents
from fst_smt.store.roles import NETWORK, output_features, with_role
from fst_smt.text.vocabulary import RESERVED, UNKNOWN, unescape
from fst_smt.translation.table import read_entries

_Files = Iterator[tuple[str, Iterable[str]]]

_UNKNOWN_TO_MOSES = ("spelling", "classes", "orientation", NETWORK)


def moses_files(model: Runner, directory: Path) -> _Files:
    """Yield the name and the lines of each file, for a model that will lie in `directory`."""
    contents = model.contents
    if not model.exports_to_moses:
        raise model.cannot("be written for Moses, which runs phrase models only")
    if foreign := [n for n, part in contents.parts.items() if part.role in _UNKNOWN_TO_MOSES]:
        raise Error(
            f"Moses cannot run the parts {', '.join(foreign)}. "
            "Compile with --preset fast for a model that it can run."
        )
    if added := output_features(contents.parts):
        raise Error(f"Moses cannot run the feature {added[0]}. Export the model without it.")
    if "splitter" in contents.parts:
        log.warning("Moses will not split unknown words. For the same output, compile --no-split.")
    if contents.pairs:
        log.warning("Moses will not use the memory. For the same output, compile --no-pairs.")
    if contents.terms:
        log.warning("Moses will not use the model's glossary.")
    if contents.weights.get(TRANSITIONS):
        log.warning("Moses has no transition probabilities, and will translate without them.")
    if contents.decoding.reordering.kind != "jump":
        raise Error(
            f"Moses has no reordering like {contents.decoding.reordering}. "
            "Set another with `fstsmt tune MODEL --reorder jump:N`."
        )
    if contents.tokens != "space":
        log.warning(
            "Moses will need its input cut as --tokens %s cuts it. "
            "For text tokenised by Moses' scripts, compile with --tokens space.",
            contents.tokeniser.option,
        )
    if any(character.isspace() for character in str(directory)):
        log.warning("Moses cannot read paths with spaces; move the files and edit moses.ini.")
    source, target = (_words(contents, side) for side in ("source", "target"))
    (table,) = with_role(contents.parts, "table")
    groups = moses_groups(model)
    yield from _tables(contents, table, len(groups[-1].features), source, target)
    for number, lm in enumerate(with_role(contents.parts, "lm")):
        yield f"lm{number}.arpa", arpa_text(lm.unweighted(), target)
    yield "moses.ini", (f"{line}\n" for line in _ini(contents, groups, directory))


def _words(contents: Contents, side: str) -> list[str]:
    words = map(unescape, contents.vocabularies[side].symbols[len(RESERVED) :])
    is_escaped = isinstance(contents.config, MosesConfig) and contents.config.keep_escapes
    return [*RESERVED, *(words if is_escaped else map(to_moses, words))]


def _tables(
    contents: Contents, table: Part, scores: int, source: list[str], target: list[str]
) -> _Files:
    """Yield the phrase table, with its first `scores` features, and the reordering tables."""
    entries = read_entries(table)
    entries = entries.take(entries.source.values[entries.source.offsets[:-1]] != UNKNOWN)
    sides = _phrases(entries.source, source), _phrases(entries.target, target)
    pairs = list(map("{} ||| {} ||| ".format, *sides))
    order = sorted(range(len(pairs)), key=pairs.__getitem__)  # Moses' binarisers want this order.

    def lines(costs: Array) -> Iterator[str]:
        template = "{}" + " ".join(["{:.8g}"] * costs.shape[1]) + "\n"
        rows = np.exp(-costs.astype(float))
        return (template.format(pairs[row], *rows[row].tolist()) for row in order)

    yield "phrase-table.gz", lines(entries.tables["features"][:, :scores])
    first = 0
    for number, orientation in enumerate(contents.decoding.orientations):
        last = first + len(orientation.features)
        yield f"reordering-table{number}.gz", lines(entries.tables["orientations"][:, first:last])
        first = last


def _phrases(phrases: Ragged, words: Sequence[str]) -> Iterator[str]:
    return map(" ".join, Ragged(np.array(words, object)[phrases.values], phrases.offsets).rows())


def _ini(contents: Contents, groups: Sequence[FeatureFunction], directory: Path) -> Iterator[str]:
    limit = contents.decoding.reordering.limit
    yield "[input-factors]\n0\n\n[mapping]\n0 T 0\n"
    yield f"[distortion-limit]\n{limit if limit < WIDEST else -1}\n"
    if contents.decoding.early_distortion:
        yield "[early-distortion-cost]\ntrue\n"
    yield "[feature]"
    orientations, lms = enumerate(contents.decoding.orientations), count()
    for group in groups:
        line = f"{group.function} name={group.name}"
        factored = f"{line} num-features={len(group.features)} input-factor=0 output-factor=0"
        if group.function == "LexicalReordering":
            number, model = next(orientations)
            unit = "hier" if model.hierarchical else "wbe"
            kind = f"{unit}-{model.scheme}-{model.direction}-fe-allff"
            line = f"{factored} type={kind} path={directory}/reordering-table{number}.gz"
        elif group.function == "KENLM":
            line += f" factor=0 path={directory}/lm{next(lms)}.arpa"
            line += " oov-feature=1" if len(group.features) > 1 else ""
        elif group.function == "PhraseDictionaryMemory":
            line = f"{factored} table-limit=0 path={directory}/phrase-table.gz"
        yield line
    yield "\n[weight]"
    for group in groups:
        yield f"{group.name}= " + " ".join(map("{:.8g}".format, group.weights(contents.weights)))

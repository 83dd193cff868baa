"""What `fstsmt draw` shows of a model."""

from dataclasses import replace

import numpy as np

from fst_smt.decoder.driver import translate
from fst_smt.decoder.request import Request
from fst_smt.decoder.runner import Runner
from fst_smt.decoder.settings import Search
from fst_smt.errors import Error, UsageError
from fst_smt.fst.drawing import EPSILON, Picture, label_text
from fst_smt.fst.part import Part
from fst_smt.fst.selection import picture_of_best, typical_arcs
from fst_smt.lm.histories import histories

REORDERING = "reordering"
_PROBABILITIES = {"phrase_direct": "p(target | source)", "phrase_inverse": "p(source | target)"}


def picture(
    model: Runner,
    part: str | None,
    sentence: str | None,
    request: Request,
    most: int,
    probabilities: bool = False,
) -> Picture:
    """Return a picture of about `most` arcs: of a part, or of what a sentence makes of it."""
    parts = model.contents.flattened().parts
    if part not in (None, REORDERING, *parts):
        raise Error(f"the model has no part {part!r}. Its parts are {', '.join(parts)}.")
    is_path = part in parts and parts[part or ""].role == "lm"
    if probabilities and sentence is not None and not (is_path or model.sentence_part):
        raise UsageError("a sentence's lattice has weighted costs, and no probabilities.")
    if drawn := model.own_picture(part, sentence, most):
        return replace(drawn, probabilities=probabilities)
    if sentence is None:
        if part == REORDERING:
            raise UsageError("a permutation lattice belongs to one sentence. Give --sentence.")
        return _part(model, part or model.main_part or next(iter(parts)), most, probabilities)
    if not sentence.strip():
        raise UsageError("--sentence is empty. Give some words.")
    if part == REORDERING:
        return _permutations(model, sentence, request.search, most)
    part = part or model.sentence_part
    if part and (parts[part].role, parts[part].reads) == ("lm", "target"):
        return _path(model, part, sentence, probabilities)
    if part and len(parts) > 1:
        raise UsageError(f"--sentence does not go with --part {part}. Leave out one of the two.")
    search_result = translate(model, sentence, request)
    (best,) = search_result.nbest(1)
    title = f"{' '.join(sentence.split())}\n→ {best.text}  (cost {best.cost:.2f}, in red)"
    return replace(search_result.picture(most), title=title)


def _part(model: Runner, name: str, most: int, probabilities: bool) -> Picture:
    contents = model.contents.flattened()
    machine, part = contents.parts[name].machine, contents.parts[name]
    reads, writes = (contents.vocabularies[side].symbols for side in (part.reads, part.writes))
    title = name if name == contents.kind else f"{contents.kind}: {name}"
    drawn = Picture(title, machine, typical_arcs(machine, most), label_text(machine, reads, writes))
    if probabilities:
        drawn = _with_probabilities(drawn, part)
    if part.role != "lm":
        return drawn
    history = histories(machine, reads)
    return replace(drawn, state_text=lambda state: history(state) or EPSILON)


def _with_probabilities(drawn: Picture, part: Part) -> Picture:
    """Show a part's own probabilities, in place of the weighted sum of its features."""
    drawn = replace(drawn, probabilities=True)
    if not part.features:
        return drawn
    if part.role == "lm":
        return replace(drawn, machine=part.unweighted())
    name = next((name for name in _PROBABILITIES if name in part.features), None)
    if name is None:
        raise Error("this part has no probabilities. A joint model's are in --part lm.")
    alone = part.refilled({feature: float(feature == name) for feature in part.features})
    title = f"{drawn.title}, with {_PROBABILITIES[name]} on each pair's last source word"
    return replace(drawn, machine=alone.machine, title=f"{title} (none is shown for 1)")


def _path(model: Runner, name: str, sentence: str, probabilities: bool) -> Picture:
    """Draw the arcs that a language model takes for a sentence, back-off arcs too."""
    whole = _part(model, name, 0, probabilities)
    states, arcs, state = whole.machine
    vocabulary = model.contents.vocabularies["target"]
    taken = []
    for word in [
        *model.tokeniser.encode(model.tokeniser.tokenise(sentence), vocabulary),
        None,
    ]:
        while word is not None or np.isinf(states["final"][state]):
            first = int(states["first"][state])
            labels = arcs["input"][first : first + states["count"][state]]
            # The first arc is the back-off arc, or in state 0 the one for unknown words.
            taken.append(first + int((labels == word).argmax()))
            state = arcs["next"][taken[-1]]
            if arcs["input"][taken[-1]]:
                break
    title = f"{name}: the path of “{sentence}”"
    return replace(whole, title=title, shown=np.unique(taken), marked=set(taken))


def _permutations(model: Runner, sentence: str, settings: Search, most: int) -> Picture:
    machine, places = model.permutation_lattice(sentence, settings)
    words = model.tokeniser.read(sentence)

    def coverage(state: int) -> str:
        gap, mask = int(places["gap"][state]), int(places["mask"][state])
        return "".join("●" if at < gap or mask >> at - gap & 1 else "○" for at in range(len(words)))

    def word(arc: int) -> str:
        return words[places["start"][machine.arcs["next"][arc]]]

    title = f"permutations under {settings.reorder or model.contents.decoding.reordering}"
    return replace(picture_of_best(machine, most, word), title=title, state_text=coverage)

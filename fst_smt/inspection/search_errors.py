"""Search errors and model errors, told apart by forced decoding.

If the model scores the reference better than its own output, the search is to blame.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from fst_smt.decoder.constraints import Constraint, Forced, Opening
from fst_smt.decoder.driver import translate
from fst_smt.decoder.request import Request
from fst_smt.decoder.result import Result
from fst_smt.decoder.results import Translation
from fst_smt.decoder.runner import Runner
from fst_smt.decoder.settings import DecisionRule
from fst_smt.decoder.table_search import TableSearch
from fst_smt.errors import BudgetError, NoOutput
from fst_smt.formats.sides import Original
from fst_smt.inspection.features import in_words
from fst_smt.memory.concordance import containing
from fst_smt.text.vocabulary import UNKNOWN
from fst_smt.workers import process_map

CHOSEN, UNREACHABLE = "chosen", "unreachable"
SCORED_WORSE, LOST_IN_SEARCH = "scored worse", "lost in search"
_TIE = 1e-4
_FORCING_BEAM = 2000
_NAMES = {
    CHOSEN: "right",
    LOST_IN_SEARCH: "search_errors",
    SCORED_WORSE: "model_errors",
    UNREACHABLE: "unreachable",
}


def diagnose(
    model: Runner, sources: Sequence[str], references: Sequence[str], request: Request, jobs: int
) -> dict[str, float]:
    """Return the percentage of lines that get each verdict."""

    def verdict(pair: tuple[str, str]) -> str:
        try:
            best = translate(model, pair[0], request).nbest(1)[0]
        except NoOutput:
            return UNREACHABLE
        if best.text == pair[1]:
            return CHOSEN
        forced = _constrained(model, pair[0], Forced(pair[1]), request)
        return _verdict(best, forced[1]) if forced else UNREACHABLE

    translate(model, "", request)  # A model that cannot translate fails here, and only once.
    found = Counter(process_map(verdict, zip(sources, references, strict=True), jobs))
    return {name: round(100 * found[fate] / len(sources), 2) for fate, name in _NAMES.items()}


def judge(
    model: Runner, text: str, result: Result, best: Translation, wanted: str, request: Request
) -> tuple[Result | None, Translation | None, str, str]:
    """Return the search for the wanted translation and its best way there, a verdict and a reason.

    `best` is the first translation of the free search's `result`.
    """
    found = (
        (result, best)
        if best.text == wanted
        else _constrained(model, text, Forced(wanted), request)
    )
    if not found:
        obstacle = _obstacle(model, text, wanted, request)
        return (
            None,
            None,
            UNREACHABLE,
            f"The model cannot produce the wanted translation: {obstacle}",
        )
    forced = found[1]
    verdict, gap = _verdict(best, forced), forced.cost - best.cost
    if verdict == CHOSEN:
        return *found, verdict, "The model chooses the wanted translation."
    if result.is_stored:
        return (
            *found,
            SCORED_WORSE,
            "The model can produce the wanted translation, but remembers another.",
        )
    if verdict == LOST_IN_SEARCH:
        return (
            *found,
            verdict,
            (
                f"The model prefers the wanted translation by {-gap:.2f}, but the search lost it. "
                "A larger --beam would help."
            ),
        )
    culprit = most_against(forced, best, model.stages[-1].contents.weights)
    return (
        *found,
        verdict,
        (
            "The model can produce the wanted translation, but scores it worse by "
            f"{max(gap, 0):.2f}. What counts most against it is {in_words(culprit)}."
        ),
    )


def most_against(other: Translation, best: Translation, weights: Mapping[str, float]) -> str:
    """Return the feature that adds most to the cost of another translation than the best."""

    def share(name: str) -> float:
        return weights.get(name, 1.0) * (other.features.get(name, 0) - best.features.get(name, 0))

    return max(best.features | other.features, key=share)


def _constrained(
    model: Runner, text: str, constraint: Constraint, request: Request
) -> tuple[Result, Translation] | None:
    beam = request.search.width(_FORCING_BEAM)
    search = replace(request.search, beam=max(beam, _FORCING_BEAM) if beam else 0)
    asked = replace(request, search=search, constraint=constraint, rule=DecisionRule())
    try:
        result = translate(model, text, asked)
        return result, result.nbest(1)[0]
    except (NoOutput, BudgetError):
        return None


def _verdict(best: Translation, forced: Translation) -> str:
    if forced.text == best.text:
        return CHOSEN
    return LOST_IN_SEARCH if forced.cost < best.cost - _TIE else SCORED_WORSE


def _obstacle(model: Runner, text: str, wanted: str, request: Request) -> str:
    """Name the words, or else the place in their order, that no search of a line can get past."""
    stage = model.stages[-1]
    if stage.is_rule_based or not (vocabulary := stage.contents.vocabularies.get("target")):
        return "no path through its rules gives it."
    line = translate(model, text, replace(request, prunes_options=False)).best_line()
    tokeniser, tables = stage.tokeniser, [s for s in line.searches if isinstance(s, TableSearch)]
    symbols = tokeniser.prose(tokeniser.tokenise(wanted))
    keys = tokeniser.keys(symbols)

    def listed(words: Iterable[str]) -> str:
        return ", ".join(f"“{tokeniser.join([word])}”" for word in [*dict.fromkeys(words)][:5])

    for start, end, targets in line.terms:
        if not any({*tokeniser.keys(words)} <= {*keys} for words in targets):
            term, demanded = map(tokeniser.join, (line.symbols[start:end], targets[0]))
            return f"the glossary demands “{demanded}” for “{term}”."
    rows = (s.target.decode(s.decoded.options.word_rows().values.tolist()) for s in tables)
    offered = {*tokeniser.keys({*chain(line.symbols, *rows)})}
    lacking = [s for s, key in zip(symbols, keys, strict=True) if key not in offered]
    labels = tokeniser.encode(lacking, vocabulary)
    confirmed = [pair.original for pair in stage.memory.tail.pairs()] if stage.memory else []
    confirmed += [Original(*pair) for pair in stage.glossary.pairs] if stage.glossary else []
    unknown = (word for word, label in zip(lacking, labels, strict=True) if label == UNKNOWN)
    if unseen := [w for w in unknown if not any(containing(confirmed, tokeniser.join([w])))]:
        return f"it has never seen {listed(unseen)}."
    if not tables:
        return "it knows the words, but no allowed order of this line's words gives them."
    if lacking:
        return f"nothing in this line has the translation {listed(lacking)}."

    def is_stuck(size: int) -> bool:
        return not _constrained(model, text, Opening(symbols[: size + 1]), request)

    reached = bisect_left(range(len(symbols)), True, key=is_stuck)
    if reached == len(symbols):
        return "it has these words in this order, but they leave part of the line untranslated."
    begun = f"goes on from “{tokeniser.join(symbols[:reached])}”" if reached else "begins"
    return f"no allowed order of its phrases {begun} with {listed([symbols[reached]])}."

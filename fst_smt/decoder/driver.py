"""The one way from a line to its result, for every kind of model and every caller.

The driver passes a line through a model's stages. For a translator, it tokenises the line, looks it
up in the memory, cuts it into sentences and has the kind search each. `Result` writes the text.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from fst_smt.decoder.confidence import Assessor
from fst_smt.decoder.glossary import Glossary, Term
from fst_smt.decoder.request import Request
from fst_smt.decoder.result import Line, Result
from fst_smt.decoder.runner import Runner
from fst_smt.decoder.sentence import Given, Searched, Sentence
from fst_smt.decoder.settings import WEIGHT_RULES
from fst_smt.decoder.writing import Writer
from fst_smt.errors import BudgetError, NoOutput
from fst_smt.memory.exact import ExactMatch
from fst_smt.store.roles import EXACT_MATCH, output_features
from fst_smt.text.pieces import LONGEST_PIECE
from fst_smt.text.protection import Marked, protected_symbols, with_values_protected
from fst_smt.text.vocabulary import Extension, Vocabulary
from fst_smt.translation.arcs import LEARNT, MEMORY, Arc

if TYPE_CHECKING:
    from fst_smt.decoder.stage_input import StageInput, TokenLattice

# The lattices of a longer line would fill the memory. They are made anew for each use.
_MOST_TOKENS_KEPT = 2000
# An exact match outweighs any cost, so a path of a user's lattice gets none if it is this unlikely.
_MOST_OVERRULED = 10.0
_GAIN_OF_A_TOKEN = 20.0  # A confirmed sentence has this, in a model with no feature for matches.


class Turn(NamedTuple):
    """What one stage was asked, and what it answered."""

    stage: Runner
    request: Request
    result: Result


def translate(model: Runner, given: "str | TokenLattice", request: Request) -> Result:
    """Search a line or a lattice. Raise NoOutput if it has no translation."""
    confirmed = _confirmed_whole(model, given, request) if isinstance(given, str) else None
    if request.stored == "only" and not (confirmed or model.translator.takes_arcs):
        raise NoOutput
    try:
        result = deque(in_turn(model, given, request), 1)[0].result
    except (NoOutput, BudgetError):
        if confirmed:
            return confirmed
        raise
    if confirmed and not (result.is_stored and result.text() == confirmed.text()):
        return confirmed
    return result if request.rule.takes_best_path else replace(result, rule=request.rule)


def glossary_of(model: Runner, request: Request) -> Glossary | None:
    """Return the terms of a request, together with those of the stage that it goes to."""
    if request.terms and model.glossary:
        return _merged(request.terms, model.glossary)
    return request.terms or model.glossary


_merged = lru_cache(4)(Glossary.over)


def _confirmed_whole(model: Runner, text: str, request: Request) -> Result | None:
    """Return a confirmed translation that no arc can bring about.

    Other stages of a cascade might change it, and some kinds take no arcs.
    """
    stage, memory = model.translator, model.memory
    if not memory or (stage.takes_arcs and not model.contents.stages) or not memory.tail:
        return None
    symbols = memory.tail.reading.read(text)
    is_wanted = request.stored != "never" and not request.constraint
    exact = _exact_match(stage, text, symbols, request) if is_wanted else None
    if not exact or exact.stages != len(model.stages):
        return None
    from fst_smt.fst.openfst import symbol_table

    writer, target = Writer(memory.tail.writing).keeping(exact.text), Extension(Vocabulary([]))
    given = Given(
        Sentence(symbols), text, exact.text, writer.tokeniser.tokenise(exact.text), target
    )
    line = Line((given,), None, text, symbols, exact=exact)
    table = partial(symbol_table, target.base.symbols)
    return Result([line], writer, target, table, assessor=_assessor(stage, request))


def _assessor(model: Runner, request: Request) -> Assessor | None:
    calibration = model.contents.decoding.calibration
    assessor = Assessor(calibration, model.tokeniser, model.memory, request.plural)
    return assessor if request.assesses and (calibration or model.memory) else None


def stored_translation(model: Runner, text: str, request: Request) -> Result | None:
    """Return the result of a text that the model remembers, or None without any search."""
    if model.memory and request.stored != "never":
        with suppress(NoOutput):
            return translate(model, text, replace(request, stored="only"))
    return None


def in_turn(model: Runner, given: "str | TokenLattice", request: Request) -> Iterator[Turn]:
    """Pass a line through a model's stages. Each takes the lattice that the one before it leaves.

    Terms go to the first stage that is not rule-based, a constraint to the last.
    """
    rule = request.rule.rule
    stages = (model.weighted_by(rule) if rule in WEIGHT_RULES else model).stages
    if not isinstance(given, str):
        scale = request.lattice.lattice_scale
        given = given.read(model.lattice_scale if scale is None else scale, request.lattice.dropped)
        request = replace(request, from_lattice=True)
    if not model.contents.stages:
        yield Turn(stages[0], request, _decode(stages[0], given, request))
        return
    first = next((stage for stage in stages if not stage.is_rule_based), stages[0])
    earlier: Result | None = None
    for number, stage in enumerate(stages, 1):
        asked = request if number == len(stages) else replace(request, constraint=None)
        if stage is not first:
            asked = replace(asked, terms=None, stored="first")
        try:
            result = _decode(stage, earlier.stage_input() if earlier else given, asked)
        except NoOutput as error:
            raise NoOutput(f"in stage {number} ({stage.contents.kind}), {error}") from None
        if stage.is_rule_based:
            # What the rules leave unchanged keeps its spacing and its confidence.
            texts = [earlier.text()] if earlier else [given] if isinstance(given, str) else []
            writer = result.writer.keeping(*texts)
            rewrite = partial(_rewritten, stage, asked, writer)
            result = replace(result, writer=writer, earlier=earlier, rewrite=rewrite)
        yield Turn(stage, asked, earlier := result)


def _rewritten(stage: Runner, request: Request, writer: Writer, text: str) -> str:
    return replace(stage.rewrite(text, request), writer=writer).text()


def _decode(model: Runner, given: "str | StageInput", request: Request) -> Result:
    """Return one stage's result. Of a lattice, the kind says which paths are searched as lines."""
    if model.is_rule_based:
        return model.rewrite(given, request)
    model.prepare(request)
    target = Extension(model.contents.vocabularies["target"])
    if isinstance(given, str):
        lines = [_line(model, (given,), request, target)]
    else:
        with_terms = replace(request, terms=glossary_of(model, request))
        paths, whole = model.paths_of(given, with_terms, target)
        lines, least = [whole] if whole else [], min(cost for cost, _ in paths)
        for cost, text in paths:
            is_unlikely = request.from_lattice and cost > least + _MOST_OVERRULED
            asked = replace(request, stored="never") if is_unlikely else request
            with suppress(NoOutput):
                lines.append(_line(model, text, asked, target)._replace(cost=cost))
        if not lines:
            raise NoOutput
    writer = Writer(model.tokeniser).keeping(*(line.exact.text for line in lines if line.exact))
    table = partial(model.fsts.symbols, "target")
    source = model.contents.vocabularies["source"]
    return Result(lines, writer, target, table, source, model.features, _assessor(model, request))


def _line(model: Runner, marked: Marked, request: Request, target: Extension) -> Line:
    """Search a line sentence by sentence, or in one piece if it is stored or constrained."""
    tokeniser, text = model.tokeniser, "".join(marked)
    symbols = protected_symbols(
        with_values_protected(marked, tokeniser, request.in_document), tokeniser
    )
    symbols = tokeniser.in_fixed_order(symbols, request.numbers_fields)
    glossary = glossary_of(model, request)
    terms = model.terms_in(symbols, glossary) if glossary else []
    exact = None
    if model.takes_arcs and request.stored != "never" and len(marked) == 1:
        exact = _exact_match(model, text, symbols, request)
    if request.stored == "only" and not exact:
        raise NoOutput
    sentences = (
        [_stored_sentence(model, text, symbols, terms, request, exact)]
        if exact
        else _sentences(model, symbols, terms, request)
    )

    def search() -> Iterator[Searched]:
        return (model.search(sentence, request, target) for sentence in sentences)

    # A term or a forced text may be meant to change a field.
    is_checked = tokeniser.is_raw_text and not (request.constraint or terms)
    arcs = ((s.offset, arc) for s in sentences for arc in s.arcs if arc.origin == LEARNT)
    learnt = [offset + at for offset, arc in arcs for at in range(arc.start, arc.end)]
    line = Line((), None, text, symbols, terms, exact, is_checked, learnt)
    # Only a constraint or a user's feature can outweigh an exact match.
    if exact and not (request.constraint or output_features(model.contents.parts)):
        return line._replace(searches=_Later(cache(lambda: [*search()])))
    return line._replace(
        searches=_Later(search) if len(symbols) > _MOST_TOKENS_KEPT else [*search()]
    )


def _sentences(
    model: Runner, symbols: Sequence[str], terms: Sequence[Term], request: Request
) -> list[Sentence]:
    points = [0, len(symbols)] if request.constraint else model.cut_points(symbols)
    points = [at for at in points if not any(term.start < at < term.end for term in terms)]
    sentences = []
    for start, end in pairwise(points) if symbols else ():
        inside = (term for term in terms if start <= term.start < end)
        moved = [term._replace(start=term.start - start, end=term.end - start) for term in inside]
        sentence = _sentence(model, symbols[start:end], moved, request)
        sentences.append(sentence._replace(offset=start))
    return sentences


def _sentence(
    model: Runner, symbols: Sequence[str], terms: Sequence[Term], request: Request
) -> Sentence:
    tokeniser, openings = model.tokeniser, model.contents.capitalise_after
    offers = [
        arc
        for arc in model.learnt(symbols)
        if not any(term.start < arc.end and arc.start < term.end for term in terms)
    ]
    shouted = tokeniser.shouted(symbols)
    if shouted and (glossary := glossary_of(model, request)):
        shouted = glossary.without_listed(shouted, symbols, tokeniser)
    capital = bool(openings) and tokeniser.opening(symbols) in openings
    return Sentence(symbols, 0, terms, offers, capital, shouted, repairs=True)


def _stored_sentence(
    model: Runner,
    text: str,
    symbols: Sequence[str],
    terms: Sequence[Term],
    request: Request,
    exact: ExactMatch,
) -> Sentence:
    """Return a whole line as one sentence, with an arc that writes its stored translation."""
    words = model.tokeniser.tokenise(exact.text)
    if len(symbols) > LONGEST_PIECE:  # It is too long to search, so it counts as one token.
        sentence = Sentence([" " + text])
    else:
        sentence = _sentence(model, symbols, terms, request)
    arc = Arc(0, len(sentence.symbols), words, MEMORY, seen=(), taught_by=exact.pair[:2])
    if model.contents.weights.get(EXACT_MATCH, 0) < 0:
        arc = arc._replace(features={EXACT_MATCH: len(symbols)})
    if exact.stages or sentence.arcs:
        # It must also beat the learnt phrases, which may gain much.
        gains = (min(other.cost, 0) for other in sentence.arcs)
        cost = sum(gains) - (0 if arc.features else _GAIN_OF_A_TOKEN * len(symbols))
        arc = arc._replace(origin=LEARNT if exact.stages else MEMORY, cost=cost)
    capital = sentence.capital and model.tokeniser.capitalise(words) == words
    return sentence._replace(arcs=[*sentence.arcs, arc], capital=capital, shouted=(), repairs=False)


def _exact_match(
    model: Runner, text: str, symbols: Sequence[str], request: Request
) -> ExactMatch | None:
    """Return the stored translation of a text, if there is one that has the wanted terms.

    A pair of the tail must have the request's. One of the corpus must also have the model's, and
    the words that people have corrected since, unless it is of this very context. If it is no
    plural form, it must agree with the one that is asked for.
    """
    tokeniser, memory = model.tokeniser, model.memory
    if not (memory and symbols):
        return None

    def keys(words: Sequence[str]) -> str:
        return f" {' '.join(tokeniser.term_keys(words))} "

    for match in memory.exact(text, symbols, request.context, request.plural):
        if not match.stages:
            is_formless = request.plural and not match.pair.plural
            if is_formless and not memory.inflector().agrees(symbols, match.text, request.plural):
                continue
            is_in_context = request.context and request.context == match.pair.context
            is_outdated = not is_in_context and memory.is_outdated(symbols, match.text)
            if is_outdated or model.contents.weights[EXACT_MATCH] >= 0:
                continue
        glossary = request.terms if match.stages else glossary_of(model, request)
        terms = [*glossary.matches(symbols, tokeniser)] if glossary else []
        written = keys(tokeniser.tokenise(match.text)) if terms else ""
        has_terms = all(any(keys(words) in written for words in term.targets) for term in terms)
        may_number = request.numbers_fields is not False
        if has_terms and (may_number or match.is_same or "$" not in match.text):
            return match
    return None


@dataclass(frozen=True)
class _Later:
    """Searches that run when they are read."""

    run: Callable[[], "Iterator[Searched] | list[Searched]"]

    def __iter__(self) -> Iterator[Searched]:
        return iter(self.run())

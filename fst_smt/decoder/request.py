"""All that a caller can ask of one translation."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from fst_smt.decoder.glossary import Glossary
from fst_smt.decoder.settings import DecisionRule, LatticeReading, Search
from fst_smt.errors import UsageError, nearest
from fst_smt.formats.languages import UNNAMED, Languages

if TYPE_CHECKING:
    from fst_smt.decoder.constraints import Constraint


_OF_SEARCH, _OF_RULE, _OF_LATTICE = vars(Search()), vars(DecisionRule()), vars(LatticeReading())


@dataclass(frozen=True)
class Request:
    search: Search = field(default_factory=Search)
    terms: Glossary | None = None
    constraint: "Constraint | None" = None
    rule: DecisionRule = field(default_factory=DecisionRule)
    # This says whether the text's format has `%2$s`. If that is not known, the corpus decides.
    numbers_fields: bool | None = None
    context: str = ""  # Of several exact matches, one with this context wins.
    plural: str = ""  # An exact match must not be of another plural form.
    # This says when a line's stored translation is taken. With "only", there is no search.
    stored: Literal["first", "only", "never"] = "first"
    in_document: bool = False  # Every kind of model must then leave the line's values alone.
    lattice: LatticeReading = field(default_factory=LatticeReading)
    assesses: bool = True  # Without this, results have no confidence and no match.
    prunes_options: bool = True  # Without this, a search's options are all that the table has.
    from_lattice: bool = False  # The first stage was given a lattice, and no line.

    @classmethod
    def of(
        cls,
        languages: Languages = UNNAMED,
        /,
        terms: Any = None,
        constraint: Any = None,
        force: str | None = None,
        **options: Any,
    ) -> "Request":
        """Make a request from the keywords of `Model.translate`.

        A file of terms is read in the model's `languages`.
        """
        if terms is constraint is force is None and not options:
            return _PLAIN
        context = options.pop("context", None) or ""
        plural = options.pop("plural", None) or ""
        search = {name: options.pop(name) for name in _OF_SEARCH if name in options}
        rule = {name: options.pop(name) for name in _OF_RULE if name in options}
        lattice = {name: options.pop(name) for name in _OF_LATTICE if name in options}
        for name in options:
            known = ["terms", "constraint", "force", "context", "plural", *_OF_SEARCH, *_OF_RULE]
            known += _OF_LATTICE
            raise UsageError(f"there is no option {name!r}. {nearest(name, known)}")
        if constraint is not None and force is not None:
            raise UsageError("give force or constraint, not both.")
        if constraint is not None or force is not None:
            from fst_smt.decoder.constraints import Accepted, Forced

            constraint = Accepted(constraint) if force is None else Forced(force)
        glossary = None if terms is None else Glossary.of(terms, languages)
        steering = Search(**search), glossary, constraint, DecisionRule(**rule)
        return cls(*steering, context=context, plural=plural, lattice=LatticeReading(**lattice))


_PLAIN = Request()

"""All that a caller can ask of one translation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from fst_smt.model.glossary import Glossary
from fst_smt.search.settings import Rule, Search

if TYPE_CHECKING:
    from fst_smt.model.constraints import Constraint
    from fst_smt.model.sources import Offer


@dataclass(frozen=True)
class Request:
    search: Search = field(default_factory=Search)
    terms: Glossary | None = None
    constraint: "Constraint | None" = None
    rule: Rule = field(default_factory=Rule)
    # Further translations for the spans of each sentence, given its symbols.
    offers: "Callable[[Sequence[str]], Sequence[Offer]] | None" = None

    @classmethod
    def of(
        cls, terms: Any = None, constraint: Any = None, force: str | None = None, **search: Any
    ) -> "Request":
        """From the keywords of `Model.translate`."""
        if constraint is not None or force is not None:
            from fst_smt.model.constraints import Accepted, Forced

            constraint = Accepted(constraint) if force is None else Forced(force)
        rule = {
            entry.name: search.pop(entry.name) for entry in fields(Rule) if entry.name in search
        }
        glossary = None if terms is None else Glossary.of(terms)
        return cls(Search(**search), glossary, constraint, Rule(**rule))

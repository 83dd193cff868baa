"""Settings for grammars and users' own machines."""

from dataclasses import dataclass

from fst_smt.training.settings.base import option


@dataclass(frozen=True)
class Grammars:
    main_rule: str | None = option(
        None, "Of a grammar, the rule to compile.", str, shown_default="main"
    )
    max_states: int = option(1_000_000, "A grammar's state budget.", least=1, recorded=False)


@dataclass(frozen=True)
class Scope:
    anywhere: bool = option(
        False, "Rewrite what matches, and pass the rest through.", recorded=False
    )
    protect: bool = option(
        False, "As --anywhere, and later stages leave the result alone.", recorded=False
    )

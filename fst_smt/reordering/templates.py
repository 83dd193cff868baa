"""What an orientation classifier looks at: the feature sets S1 to S15 of Alrajeh's thesis.

A phrase pair in its sentence has words in several roles. A template names one role or two, and a
feature is a template with a word for each of its roles.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement, product

# Those of the source come first, so that a template's last role tells if it needs the target.
ROLES = (
    *("always", "before3", "before2", "before1", "after1", "after2", "after3"),
    *("source_length", "source_second", "source_penultimate"),
    *("source_first", "source_last", "source_word"),
    *("target_first", "target_last", "target_word", "link"),
)
ALWAYS, BEFORE, AFTER = 0, ROLES.index("before1"), ROLES.index("after1")
SOURCE_LENGTH, SOURCE_SECOND, SOURCE_PENULTIMATE = range(7, 10)
SOURCE_FIRST, SOURCE_LAST, SOURCE_WORD, TARGET_FIRST, TARGET_LAST, TARGET_WORD, LINK = range(10, 17)
WIDEST_CONTEXT = 3

_BASES = {
    "words": (SOURCE_WORD, TARGET_WORD),
    "boundaries": (SOURCE_FIRST, SOURCE_LAST, TARGET_FIRST, TARGET_LAST),
    "links": (LINK,),
}
_HOLD_SEVERAL = (SOURCE_WORD, TARGET_WORD, LINK)

Template = tuple[int, int]  # ALWAYS and a role, or two roles in rising order


@dataclass(frozen=True)
class FeatureSet:
    """`context` source words on either side join the base; `degrees` are 1 for single words and
    2 for pairs of them.
    """

    base: str
    context: int = 0
    degrees: tuple[int, ...] = (1,)

    @property
    def templates(self) -> list[Template]:
        roles = [*range(AFTER - self.context, AFTER + self.context), *_BASES[self.base]]
        singles = [(ALWAYS, role) for role in [ALWAYS, *roles * (1 in self.degrees)]]
        pairs = combinations_with_replacement(roles * (2 in self.degrees), 2)
        return singles + [(a, b) for a, b in pairs if a != b or a in _HOLD_SEVERAL]

    @property
    def usual_size(self) -> int:
        """About how many features a phrase pair has."""
        return sum(3 ** sum(role in _HOLD_SEVERAL for role in roles) for roles in self.templates)


FEATURE_SETS = {
    f"S{number}": feature_set
    for number, feature_set in enumerate(
        [
            *map(FeatureSet, _BASES),
            *(
                FeatureSet(base, context, degrees)
                for context, base, degrees in product(
                    (1, WIDEST_CONTEXT), ("boundaries", "links"), ((1,), (2,), (1, 2))
                )
            ),
        ],
        1,
    )
}


def template_name(template: Template) -> str:
    return "&".join(ROLES[role] for role in template if role != ALWAYS) or ROLES[ALWAYS]

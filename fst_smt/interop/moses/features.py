"""A model's features as Moses groups, names and signs them."""

from collections.abc import Mapping
from dataclasses import dataclass

from fst_smt.decoder.runner import Runner
from fst_smt.store.configs import MosesConfig
from fst_smt.store.roles import DISTORTION, with_role
from fst_smt.translation.table import PHRASES, UNKNOWN_WORDS, WORDS

OOV_SUFFIX = "_oov"

# Moses maximises a score and we minimise a cost. A value of ours times its factor is Moses'
# value; the factor is -1 for all features but these, and those that count unknown words of an LM.
_FACTORS = {PHRASES: 1.0, UNKNOWN_WORDS: -100.0}
SINGLES = {
    "Distortion": DISTORTION,
    "WordPenalty": WORDS,
    "PhrasePenalty": PHRASES,
    "UnknownWordPenalty": UNKNOWN_WORDS,
}


def _factor(feature: str) -> float:
    return 1.0 if feature.endswith(OOV_SUFFIX) else _FACTORS.get(feature, -1.0)


def our_weight(feature: str, moses_weight: float) -> float:
    return -moses_weight * _factor(feature)


@dataclass(frozen=True)
class FeatureFunction:
    """One feature function of Moses."""

    function: str
    name: str
    features: tuple[str, ...]

    def values(self, ours: Mapping[str, float]) -> list[float]:
        return [ours[name] * _factor(name) + 0.0 for name in self.features]

    def weights(self, ours: Mapping[str, float]) -> list[float]:
        return [-ours[name] / _factor(name) + 0.0 for name in self.features]


def moses_groups(runner: Runner) -> list[FeatureFunction]:
    """Return a model's feature functions. An imported one keeps the names that it came with."""
    contents, imported = runner.contents, isinstance(runner.contents.config, MosesConfig)
    groups = []
    for n, model in enumerate(contents.decoding.orientations):
        name = model.name if imported else f"LexicalReordering{n}"
        groups.append(FeatureFunction("LexicalReordering", name, tuple(model.features)))
    groups += [
        FeatureFunction("KENLM", part.features[0] if imported else f"LM{n}", part.features)
        for n, part in enumerate(with_role(contents.parts, "lm"))
    ]
    groups += [
        FeatureFunction(function, f"{function}0", (name,)) for function, name in SINGLES.items()
    ]
    (table,) = with_role(contents.parts, "table")
    if scores := tuple(name for name in table.features if name not in SINGLES.values()):
        name = scores[0].rpartition("_")[0] if imported else "TranslationModel0"
        groups.append(FeatureFunction("PhraseDictionaryMemory", name, scores))
    return groups

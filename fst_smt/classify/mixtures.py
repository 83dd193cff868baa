"""A mixture of unigram models for the texts of one class, by EM (Civera, chapters 2 and 3).

With one component it is naive Bayes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array
from scipy.special import softmax

from fst_smt.arrays import Array
from fst_smt.classify.estimates import Estimate

if TYPE_CHECKING:
    from fst_smt.classify.lexicons import Lexicons

ROUNDS = 10
_UNEARNED = 0.01  # texts that each component has anyway, so that its cost is finite


@dataclass(frozen=True)
class Mixture:
    shares: Array
    unigrams: list[Array]  # for each side, probabilities [component, word]
    lexicons: "Lexicons | None" = None  # with these, side 0 depends on side 1

    def costs(self, sides: Sequence[csr_array]) -> Array:
        """[text, component], of the text and the component together."""
        pairs = zip(sides, self.unigrams, strict=True)
        costs = [bags @ -np.log(unigrams).T for bags, unigrams in pairs]
        if self.lexicons:
            costs[0] = self.lexicons.costs(sides[0], sides[1], self.unigrams[0])
        return sum(costs, start=-np.log(self.shares))


@dataclass(frozen=True)
class MixturePlan:
    components: int
    estimate: Estimate
    ibm1_share: float | None = None
    seed: int = 0

    def fit(self, sides: Sequence[csr_array], overall: Sequence[Array]) -> Mixture:
        """The sides share a text's component. `overall` has their unigrams over all classes."""
        random = np.random.default_rng(self.seed)
        memberships = random.dirichlet(np.ones(self.components), sides[0].shape[0])
        lexicons = None
        if self.ibm1_share is not None:
            from fst_smt.classify.lexicons import Lexicons

            lexicons = Lexicons.uniform(sides[0], sides[1], self.components, self.ibm1_share)
        for _ in range(ROUNDS if self.components > 1 or lexicons else 1):
            sizes = memberships.sum(axis=0) + _UNEARNED
            unigrams = [
                self.estimate.probabilities((bags.T @ memberships).T, background)
                for bags, background in zip(sides, overall, strict=True)
            ]
            if lexicons:
                lexicons = lexicons.improved(sides[0], sides[1], memberships)
            mixture = Mixture(sizes / sizes.sum(), unigrams, lexicons)
            if self.components > 1:
                memberships = softmax(-mixture.costs(sides), axis=1)
        return mixture

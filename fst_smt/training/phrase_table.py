"""From aligned text to a phrase table's transducer: count, prune, build."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from fst_smt.arrays import Array, Ragged
from fst_smt.fst.machine import Machine
from fst_smt.fst.part import Part, Weights
from fst_smt.lm.history_pruning import prune_histories
from fst_smt.progress import stage
from fst_smt.training.settings.base import AUTO
from fst_smt.training.settings.translating import Tables
from fst_smt.translation.balance import Balance
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.phrase import Counting, best_translations, phrase_pairs
from fst_smt.translation.table import Entries, build_table
from fst_smt.work import cached_stage

TRANSLATIONS_KEPT = 20

_TITLE = "counting phrases"
_MOST_ARCS_FOR_RANKING = 1 << 22
LARGE_TEXT = 4_000_000  # This counts tokens.
_LEVELS = {"none": None, "a-e": -1e-3, "a+e": 1e-3}


def counting_of(
    settings: Tables, tokens: int, smoothing: str = "none", orientation_unit: str | None = None
) -> Counting:
    """Return how the phrase pairs of a corpus of so many source tokens are counted and pruned."""
    automatic = "a+e" if tokens > LARGE_TEXT else "none"
    level = _LEVELS[automatic if settings.significance == AUTO else settings.significance]
    return Counting(orientation_unit, smoothing, settings.longest_phrase, level)


@dataclass(frozen=True)
class TableBuilder:
    """Keeps the best translations of each source phrase, as Moses' table limit does.

    `features` are the counted features to keep, and `weights` rank the pairs. If `written` has a
    bilingual symbol for each target token of the text, the table writes those in place of words.
    """

    features: tuple[str, ...]
    balance: Balance | None
    weights: Weights
    written: Array | None = None
    limit: int = TRANSLATIONS_KEPT
    quantises: bool = False

    def counted_table(self, bitext: Bitext, counting: Counting, lms: Iterable[Part]) -> Part:
        """Return the table of a text of any size. The language models help to rank its pairs."""
        return cached_stage(_TITLE, TableBuilder._count, self, bitext, counting, list(lms))

    def all_pairs(self, bitext: Bitext, counting: Counting) -> Entries:
        """Return all usable pairs in memory at once, for a model that scores them anew."""
        with stage(_TITLE):
            return Entries.stack(phrase_pairs(bitext, counting, self._usable))

    def table_of(self, entries: Entries, lms: Iterable[Part]) -> Part:
        """Return the table of the best of these pairs."""
        return self._laid_out([self._best(self._for_ranking(lms), entries)])

    def _count(self, bitext: Bitext, counting: Counting, lms: list[Part]) -> Part:
        finish = partial(self._best_usable, self._for_ranking(lms))
        return self._laid_out(phrase_pairs(bitext, counting, finish))

    def _for_ranking(self, lms: Iterable[Part]) -> list[Machine]:
        # A copy of each part is weighed, so that the model does not hold on to those arcs.
        weighted = (replace(lm.refilled(self.weights)) for lm in lms)
        return [prune_histories(lm, _MOST_ARCS_FOR_RANKING).machine for lm in weighted]

    def _usable(self, entries: Entries) -> Entries:
        entries = entries.with_only(self.features)
        if not self.balance:
            return entries
        is_kept = self.balance.holds(entries.source, entries.target)
        return entries if is_kept.all() else entries.take(is_kept)

    def _best(self, lms: Sequence[Machine], entries: Entries) -> Entries:
        """Return each source phrase's best pairs, given all the pairs of those phrases."""
        entries = entries.take(best_translations(entries, self.weights, lms, self.limit))
        tables, target = dict(entries.tables), entries.target
        examples = tables.pop("examples")[:, 0]
        if self.written is not None:
            target = Ragged.slices(self.written, examples, target.lengths)
        return replace(entries, target=target, tables=tables)

    def _best_usable(self, lms: Sequence[Machine], entries: Entries) -> Entries:
        return self._best(lms, self._usable(entries))

    def _finished(self, entries: Entries, is_first: bool) -> Entries:
        entries = entries.with_counts(unknown=is_first)
        features = entries.tables["features"].astype("f2" if self.quantises else "f4", copy=False)
        return replace(entries, tables={**entries.tables, "features": features})

    def _laid_out(self, parts: Iterable[Entries]) -> Part:
        entries = Entries.stack(self._finished(part, n == 0) for n, part in enumerate(parts))
        with stage("laying out the table"):
            writes = "target" if self.written is None else "joint"
            table = build_table(entries, "table", "source", writes)
            return table.quantised() if self.quantises else table

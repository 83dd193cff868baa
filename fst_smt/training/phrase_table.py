"""From aligned text to a phrase table's transducer: count, prune, build."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from fst_smt.arrays import Array, Ragged
from fst_smt.fst.part import Part, Weights
from fst_smt.progress import stage
from fst_smt.training.ngrams import TargetModels
from fst_smt.training.translator import Job
from fst_smt.translation.bitext import Bitext
from fst_smt.translation.phrase import best_translations, count_phrases
from fst_smt.translation.table import Entries, build_table

TRANSLATIONS_KEPT = 20


@dataclass(frozen=True)
class TablePlan:
    """`features` are those of the counted ones to keep.

    `written` has a bilingual symbol for each target token; the table then writes those in place
    of words. `rescore` may change the features, and needs all pairs in memory at once.
    """

    bitext: Bitext
    features: tuple[str, ...]
    smoothing: str = "none"
    orientation_unit: str | None = None
    written: Array | None = None
    rescore: Callable[[Entries], Entries] | None = None


def phrase_table(job: Job, plan: TablePlan, target: TargetModels, weights: Weights) -> Part:
    """The best translations of each source phrase, by `weights` and the models of `target`."""
    with stage("counting phrases"):
        longest = job.settings.longest or 7
        entries = count_phrases(plan.bitext, plan.orientation_unit, plan.smoothing, longest)
        entries = entries.with_only(plan.features)
        is_kept = job.corpus.carry_placeholders(entries.source, entries.target)
        entries = entries if is_kept.all() else entries.take(is_kept)
    if plan.rescore:
        entries = plan.rescore(entries)
    lms = [part.refilled(weights).machine for part in target.parts.values()]
    entries = entries.take(best_translations(entries, weights, lms, TRANSLATIONS_KEPT))
    tables = dict(entries.tables)
    examples = tables.pop("examples")[:, 0]
    entries, writes = replace(entries, tables=tables), "target"
    if plan.written is not None:
        symbols = Ragged.slices(plan.written, examples, entries.target.lengths)
        entries, writes = replace(entries, target=symbols), "joint"
    return build_table(entries.with_counts(), "table", "source", writes)

"""What a path of translation options comes to: its words, feature values and orientations.

A search adds up weighted costs only. The separate features, which n-best lists and tuning need,
are worked out afterwards from side tables. A path is a row of option numbers in `paths`.
"""

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.decoder.search.search_model import READS_OUTPUT, LmValues, SearchModel
from fst_smt.decoder.search.translation_options import TranslationOptions, lm_range
from fst_smt.fst.lookup import NO_ARC
from fst_smt.jit import kernel, non_allocating
from fst_smt.lm.batches import empty_batch, walk_all
from fst_smt.lm.scoring import feature_value, finish
from fst_smt.reordering.coverage import COVERAGE, apply_move, distortion, orientations, set_initial
from fst_smt.reordering.orientation import BACKWARD, BLOCK_BACKWARD, BLOCK_FORWARD, FORWARD
from fst_smt.reordering.pairwise_order import order_cost


def path_words(options: TranslationOptions, paths: Ragged) -> Ragged:
    """Return the target labels of each path."""
    return Ragged(*_labels_along(options.records, options.labels, READS_OUTPUT, paths))


@kernel
def _labels_along(records: Array, labels: Array, reads: int, paths: Ragged) -> tuple[Array, Array]:
    """Return the rows of labels that a language model with this `reads_symbols` sees of paths."""
    (options, offsets), size = paths, 0
    for option in options:
        first, last = lm_range(records[option], reads)
        size += last - first
    values, ends, size = np.empty(size, np.int32), np.zeros(len(offsets), np.int64), 0
    for row in range(1, len(offsets)):
        for place in range(offsets[row - 1], offsets[row]):
            for at in range(*lm_range(records[options[place]], reads)):
                values[size], size = labels[at], size + 1
        ends[row] = size
    return values, ends


def table_features(values: Array, options: TranslationOptions, paths: Ragged) -> Array:
    """Return the sums of the table's feature `values`, with a row for each path."""
    rows = options.records["row"][paths.values]
    taken = values[rows].astype(float)
    taken[rows == NO_ARC] = 0
    return np.add.reduceat(taken, paths.offsets[:-1])


@kernel
def path_features(
    model: SearchModel, tables: LmValues, options: TranslationOptions, paths: Ragged
) -> Array:
    """Return the unweighted features, with a row for each path and columns as in `feature_names`.

    Those after the table's are the language models', the orientation models', preordering if the
    model has it, and distortion.
    """
    count, lms = len(paths.offsets) - 1, len(options.lm_labels)
    columns = model.orientation_features + 1 + (len(model.preordering.states) > 0)
    for number in range(lms):
        columns += max(tables.lm_arcs[number].shape[1], 1)
    features, column = np.zeros((count, columns)), 0
    batch = empty_batch(lms, count, 4 * count)
    for number in range(lms):
        lm, labels, walks = model.lms[number], options.lm_labels[number], batch.walks[number]
        words, ends = _labels_along(options.records, labels, model.reads_symbols[number], paths)
        if tables.factors[number]:
            for row, walk in enumerate(walks):
                walk["state"], walk["cost"] = lm.start, 0
                walk["at"], walk["end"] = ends[row], ends[row + 1]
            walk_all(lm, words, batch, number, count)
            for row, walk in enumerate(walks):
                cost = walk["cost"] + finish(lm.states, lm.arcs, walk["state"])
                features[row, column] = cost / tables.factors[number]
            column += 1
        of_arcs, of_finals = tables.lm_arcs[number], tables.lm_finals[number]
        for own in range(of_arcs.shape[1]):
            for row in range(count):
                read = words[ends[row] : ends[row + 1]]
                features[row, column] = feature_value(lm, of_arcs[:, own], of_finals[:, own], read)
            column += 1
    coverages = np.empty(len(options.first_span) + 1, COVERAGE)
    _add_reordering(model, options, paths, coverages, features[:, column:])
    return features


@non_allocating
def _add_reordering(
    model: SearchModel, options: TranslationOptions, paths: Ragged, coverages: Array, values: Array
) -> None:
    """Add each path's orientation, preordering and distortion features to its `values`."""
    reordering, scores = model.reordering, options.orientation_scores
    set_initial(coverages[0])
    for row in range(len(values)):
        path, out = paths.values[paths.offsets[row] : paths.offsets[row + 1]], values[row]
        for at in range(len(path)):
            start, end = options.records[path[at]]["start"], options.records[path[at]]["end"]
            out[-1] += distortion(reordering, coverages[at], start, end)
            if len(options.order_costs):
                out[-2] += order_cost(options.order_costs, coverages[at], start, end)
            by_phrase, backward, forward = orientations(reordering, coverages[at], start, end)
            for term in model.orientation_terms:
                entry, column = term["entry"], term["column"]
                if entry in (BACKWARD + by_phrase, BLOCK_BACKWARD + backward):
                    out[column] += scores[path[at], column]
                if at and entry in (FORWARD + by_phrase, BLOCK_FORWARD + forward):
                    out[column] += scores[path[at - 1], column]
            apply_move(reordering, coverages, at, start, end, at + 1)


@kernel
def path_orientations(model: SearchModel, options: TranslationOptions, paths: Ragged) -> Array:
    """Return a row with the three `orientations` of each entry of `paths.values`."""
    rows = np.empty((len(paths.values), 3), np.int64)
    coverages = np.empty(len(options.first_span) + 1, COVERAGE)
    set_initial(coverages[0])
    for path in range(len(paths.offsets) - 1):
        for at, row in enumerate(range(paths.offsets[path], paths.offsets[path + 1])):
            option = options.records[paths.values[row]]
            three = orientations(model.reordering, coverages[at], option["start"], option["end"])
            rows[row, 0], rows[row, 1], rows[row, 2] = three
            apply_move(model.reordering, coverages, at, option["start"], option["end"], at + 1)
    return rows


@kernel
def shares_in_spans(records: Array, ranked: Array, spans: Array) -> Array:
    """Return each option's share of the probability of its span's, by their estimates."""
    shares = np.empty(len(records))
    for span in spans:
        own, least, total = ranked[span["first"] : span["last"]], np.inf, 0.0
        for option in own:
            least = min(least, records[option]["estimate"])
        for option in own:
            shares[option] = np.exp(least - records[option]["estimate"])
            total += shares[option]
        for option in own:
            shares[option] /= total
    return shares

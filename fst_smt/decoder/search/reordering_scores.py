"""What the reordering models say of one input: orientation scores and pairwise order costs.

The classifiers see no target word outside a phrase pair, so all this is known before the search.
"""

from typing import Any, NamedTuple

import numpy as np

from fst_smt.arrays import Array
from fst_smt.decoder.search.search_model import SearchModel
from fst_smt.decoder.search.source import REMEMBERED, SourceLattice
from fst_smt.fst.lookup import NO_ARC
from fst_smt.fst.machine import Machine
from fst_smt.jit import inlined, kernel, non_allocating
from fst_smt.reordering.classifier import (
    MOST_WORDS,
    HashedClassifier,
    Lookups,
    Roles,
    Shifts,
    add_costs,
    empty_lookups,
    empty_roles,
    empty_templates,
    fill_links,
    fill_phrase,
    fill_source,
    list_templates,
    normalise,
    queue_features,
    sub_model,
)
from fst_smt.reordering.pairwise_order import order_cost_table
from fst_smt.reordering.templates import TARGET_WORD, WIDEST_CONTEXT
from fst_smt.text.vocabulary import UNKNOWN

_LEFT, _RIGHT = 0, 1


class _ClassifierInput(NamedTuple):
    source: SourceLattice
    phrases: Array  # the options' `source_phrases`
    labels: Array  # the options' `labels`
    neighbours: Array
    shifts: Shifts
    links: Machine
    window: Array  # scratch space for a source phrase with the words around it


@kernel
def orientation_scores(
    model: SearchModel, source: SourceLattice, phrases: Array, records: Array, labels: Array
) -> Array:
    """Return the unweighted orientation scores, by option and orientation feature.

    The first columns are looked up in the table, and the rest are computed by classifiers.
    """
    scores = np.zeros((len(records), model.orientation_features), np.float32)
    for index in range(len(records)):
        row = records[index]["row"]
        for column in range(model.orientation_table.shape[1] if row != NO_ARC else 0):
            scores[index, column] = model.orientation_table[row, column]
    for number in range(len(model.classifier_columns)):
        columns, classifier = model.classifier_columns[number], model.classifiers[number]
        window = np.empty(MOST_WORDS + 2 * WIDEST_CONTEXT, np.int32)
        given = _ClassifierInput(
            source, phrases, labels, _neighbours(source), model.shifts, model.links, window
        )
        lookups = empty_lookups(2 * len(records), columns["last"] - columns["first"])
        _classify(classifier, empty_templates(), given, records, empty_roles(), lookups)
        _put_columns(lookups.costs, columns, scores)
    return scores


@non_allocating
def _put_columns(costs: Array, columns: Any, scores: Array) -> None:
    for index in range(len(scores)):
        if columns["softmax"]:
            normalise(costs[index], columns["classes"])
        for column in range(costs.shape[1]):
            scores[index, columns["first"] + column] = costs[index, column]


@kernel
def _neighbours(source: SourceLattice) -> Array:
    """Return the context of each node, which in a lattice is its cheapest arc on either side.

    Entry `[node, side]` holds that arc's label and the node beyond it, or NO_ARC at an edge. An
    arc that reads no known word counts as dearer by 1.
    """
    nodes = len(source.first_arc)
    neighbours, least = np.full((nodes, 2, 2), NO_ARC), np.full((nodes, 2), np.inf)
    for origin in range(nodes - 1):
        for arc in source.arcs[source.first_arc[origin] : source.first_arc[origin + 1]]:
            end, cost = np.int64(arc["next"]), arc["weight"] + (arc["label"] <= UNKNOWN)
            if arc["label"] == REMEMBERED:
                continue  # An arc from the memory only repeats words that have their own arcs.
            for side, node, beyond in (_LEFT, end, origin), (_RIGHT, origin, end):
                if cost < least[node, side]:
                    least[node, side] = cost
                    neighbours[node, side, 0] = max(arc["label"], UNKNOWN)
                    neighbours[node, side, 1] = beyond
    return neighbours


@non_allocating
def _classify(
    classifier: HashedClassifier,
    templates: Array,
    given: _ClassifierInput,
    records: Array,
    roles: Roles,
    lookups: Lookups,
) -> None:
    """Fill the first half of `lookups.costs` with each option's cost for each class.

    Options with the same source phrase are adjacent. Their source features are scored once, into
    the second half. `templates` and `roles` are scratch space.
    """
    labels, (source_shift, target_shift, link_shift) = given.labels, given.shifts
    state, (of_source, of_target) = 0, list_templates(classifier, 0, templates)
    count, costs, size = 0, lookups.costs, len(records)
    for index in range(size):
        option = records[index]
        if index == 0 or option["phrase"] != records[index - 1]["phrase"]:
            first, last = _fill_source_roles(given, option, roles)
            before, state = state, sub_model(classifier, given.window[first:last], source_shift)
            if state != before:
                of_source, of_target = list_templates(classifier, state, templates)
            count = queue_features(
                classifier, templates[:of_source], roles, size + index, lookups, count
            )
        begin, end = option["lm_words"], option["lm_words_end"]
        fill_phrase(roles, TARGET_WORD, labels, begin, end, target_shift)
        fill_links(roles, given.links, labels, option["symbols"], option["symbols_end"], link_shift)
        count = queue_features(classifier, templates[of_target:], roles, index, lookups, count)
    add_costs(classifier, lookups, count)
    shared = size
    for index in range(size):
        if records[index]["phrase"] != records[shared - size]["phrase"]:
            shared = size + index
        for column in range(costs.shape[1]):
            costs[index, column] += costs[shared, column]


@inlined
def _fill_source_roles(given: _ClassifierInput, option: Any, roles: Roles) -> tuple[int, int]:
    """Lay out an option's source phrase and its context in `window`, and fill `roles` from it.

    Return where in `window` the phrase begins and ends.
    """
    source, phrases, _, neighbours, shifts, _, window = given
    begin = end = WIDEST_CONTEXT + MOST_WORDS
    phrase = np.int64(option["phrase"])
    while phrase != NO_ARC and begin > WIDEST_CONTEXT:
        begin -= 1
        window[begin] = max(source.arcs[phrases[phrase]["arc"]]["label"], UNKNOWN)
        phrase = np.int64(phrases[phrase]["prefix"])
    if source.arcs[phrases[option["phrase"]]["arc"]]["label"] == REMEMBERED:
        begin, node = end, np.int64(option["end"])
        while node > option["start"] and begin > WIDEST_CONTEXT:
            begin -= 1
            window[begin], node = neighbours[node, _LEFT, 0], neighbours[node, _LEFT, 1]
    first, node = begin, np.int64(option["start"])
    while begin - first < WIDEST_CONTEXT and neighbours[node, _LEFT, 0] != NO_ARC:
        first -= 1
        window[first], node = neighbours[node, _LEFT, 0], neighbours[node, _LEFT, 1]
    last, node = end, np.int64(option["end"])
    while last - end < WIDEST_CONTEXT and neighbours[node, _RIGHT, 0] != NO_ARC:
        window[last], node = neighbours[node, _RIGHT, 0], neighbours[node, _RIGHT, 1]
        last += 1
    fill_source(roles, window, first, last, begin, end, shifts.source)
    return begin, end


@kernel
def pairwise_order_costs(model: SearchModel, source: SourceLattice) -> Array:
    """Return the input's `order_cost_table`, or no rows if there is no preordering to be done."""
    if not (len(model.preordering.states) and model.reordering.limit):
        return np.empty((0, 0), np.float32)
    words = np.maximum(_neighbours(source)[:-1, _RIGHT, 0], UNKNOWN).astype(np.int32)
    return order_cost_table(model.preordering, words, model.shifts.source)

"""The beam search: stack decoding with cube pruning.

Koehn (2004), "Pharaoh: a Beam Search Decoder for Phrase-Based Statistical Machine Translation
Models", and Huang and Chiang (2007), "Forest Rescoring: Faster Decoding with Integrated Language
Models". It computes the composition that `search_model.py` describes, on the fly and pruned.

A hypothesis is a partial translation. Stack k holds those that cover k source positions, and the
stacks are filled in order:

1. `_sort_groups` groups the hypotheses of a finished stack by coverage state, best first.
2. `_expand` pairs each group with each span that it may translate next. Such a pair is a grid,
   with a row for each hypothesis and a column for each translation option, also best first.
3. `_cube_prune` pops the best cells of all the grids that lead to the next stack. It ranks them by
   an estimate that includes the future cost.
4. `_add_lm_costs` asks the language models for the true cost of those cells alone.
5. `_recombine` merges hypotheses that no continuation can tell apart.

The `beam` is the pop limit of each stack. There is threshold pruning as well: once a quarter of
the beam is popped, the stack is closed to cells that are worse than its best by the threshold.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fst_smt.arrays import Array
from fst_smt.decoder.search.constraint_automaton import DEAD, ConstraintAutomaton
from fst_smt.decoder.search.future_cost import future_cost, future_cost_table, run_cost
from fst_smt.decoder.search.search_graph import GRAPH_ARC, HYPOTHESIS, NO_OPTION, SearchGraph
from fst_smt.decoder.search.search_model import SearchModel
from fst_smt.decoder.search.sorting import sift_down, sift_up, sort_together
from fst_smt.decoder.search.translation_options import TranslationOptions, lm_range
from fst_smt.errors import BudgetError
from fst_smt.fst.hashing import EMPTY, mix, table_size
from fst_smt.jit import inlined, int64, kernel, non_allocating
from fst_smt.lm.batches import Batch, empty_batch, walk_all
from fst_smt.lm.scoring import finish
from fst_smt.reordering.coverage import (
    COVERAGE,
    apply_move,
    distortion,
    find_or_add,
    future_distortion,
    is_allowed,
    orientations,
    set_initial,
    uncovered_run,
)
from fst_smt.reordering.orientation import BACKWARD, BLOCK_BACKWARD, BLOCK_FORWARD, FORWARD
from fst_smt.reordering.pairwise_order import order_cost

# The hypotheses of one coverage state are a range of `_Workspace.rows`.
_GROUP = np.dtype([("first", "i4"), ("size", "i4")])
_GRID = np.dtype(
    [
        ("priority", "f8"),  # that of its corner: the best hypothesis with the best option
        ("future_cost", "f8"),  # of the words that are uncovered after the span
        ("reordering_estimate", "f4"),  # the reordering cost plus the future distortion
        ("reordering_cost", "f4"),  # the weighted distortion and pairwise order cost
        ("origin", "i4"),  # the coverage state of its hypotheses
        ("next", "i4"),  # the coverage state that it leads to, or EMPTY until a cell is popped
        ("span", "i4"),
        ("sibling", "i4"),  # the grid before it that leads to the same stack, or EMPTY
        ("by_phrase", "i2"),  # the three `orientations` of translating the span next
        ("backward", "i2"),
        ("forward", "i4"),
    ]
)
_CELL = np.dtype([("grid", "i4"), ("row", "i4"), ("column", "i4")])
_POPPED = np.dtype([("grid", "i4"), ("constraint", "i4")])
# A stack has the last of the grids that lead to it, the number of further grids that it takes
# whatever their priority, and the priority at which threshold pruning sets in.
_STACK = np.dtype([("last_grid", "i4"), ("exempt", "i4"), ("cutoff", "f8")])
# These count the entries in use of the workspace's arrays.
_USED = np.dtype([(name, "i8") for name in ("coverages", "hypotheses", "arcs", "grids", "buckets")])

# A heap entry is one integer: a priority in fixed point, above the number of its cell.
_CELL_BITS = 26
_PRIORITY_UNIT = 4096.0
_HIGHEST_PRIORITY = 2.0**36
_MOST_ARCS = 1 << 23
# The threshold grows with the logarithm of the beam: 13 nats of the language models for 400.
_LEAST_THRESHOLD, _THRESHOLD_GROWTH = 4.0, 1.5
# These two steer pruning only, and are in nats too. With them, a beam of 40 makes about as many
# search errors as one of 100 without. A hypothesis that ends in the same word as a better one of
# its group is seldom the one to win, and a jump back costs more than its distortion.
_SAME_LAST_WORD, _JUMP_BACK = 2.5, 1.25
_FOUND, _NOTHING, _OUT_OF_ROOM = range(3)


class _Workspace(NamedTuple):
    """All the memory of one search. It is allocated once, so that the inner kernels need not."""

    coverages: Array
    groups: Array  # one for each coverage state
    hypotheses: Array  # in the order of their stacks
    lm_states: Array  # [hypothesis, language model]
    rows: Array  # the numbers of the hypotheses, by group and best first
    row_costs: Array  # what `rows` are sorted by
    handicaps: Array  # for each hypothesis, what is added to its cost for ranking
    popped: Array  # a _POPPED record for each arc that leads to the newest stack
    batch: Batch  # with a walk for each popped cell
    arcs: Array
    grids: Array
    stacks: Array
    cells: Array
    heap: Array
    coverage_buckets: Array  # hash tables for the stack that is being filled
    hypothesis_buckets: Array
    future_costs: Array
    used: Array  # a single _USED record
    constraint: ConstraintAutomaton
    threshold: float


def beam_search(
    model: SearchModel, options: TranslationOptions, constraint: ConstraintAutomaton, beam: int
) -> SearchGraph | None:
    """Return the search graph of one input, or None if no hypothesis meets the constraint.

    At most `beam` cells are popped for each stack. With 0, nothing is pruned.
    """
    threshold = math.inf
    # A constraint may reject all the best cells, so with one there is no threshold pruning.
    if beam and model.lm_weight and not len(constraint.accepting):
        threshold = model.lm_weight * (_LEAST_THRESHOLD + _THRESHOLD_GROWTH * math.log(beam))
    beam = min(beam or _MOST_ARCS, _MOST_ARCS)
    size = (min(beam, 1 << 12) + 1) * len(options.first_span)
    while size < 4 * _MOST_ARCS:
        graph, outcome = _search(model, options, constraint, beam, threshold, min(size, _MOST_ARCS))
        if outcome != _OUT_OF_ROOM:
            return graph if outcome == _FOUND else None
        size *= 4
    raise BudgetError(f"the search needs over {_MOST_ARCS:,} hypotheses. Give a smaller --beam.")


@kernel
def _search(
    model: SearchModel,
    options: TranslationOptions,
    constraint: ConstraintAutomaton,
    beam: int,
    threshold: float,
    capacity: int,
) -> tuple[SearchGraph, int]:
    """Search with room for `capacity` arcs. Return the graph, and an outcome such as _FOUND."""
    length, beam = len(options.first_span) - 1, min(beam, capacity)
    work = _Workspace(
        coverages=np.empty(capacity + 2, COVERAGE),
        groups=np.empty(capacity + 2, _GROUP),
        hypotheses=np.empty(capacity + 2, HYPOTHESIS),
        lm_states=np.empty((capacity + 2, len(options.lm_labels)), np.int32),
        rows=np.empty(capacity + 2, np.int32),
        row_costs=np.empty(capacity + 2),
        handicaps=np.zeros(capacity + 2, np.float32),
        popped=np.empty(beam, _POPPED),
        batch=empty_batch(len(options.lm_labels), beam, 8 * beam),
        arcs=np.empty(capacity, GRAPH_ARC),
        grids=np.empty(4 * capacity, _GRID),
        stacks=np.empty(length + 1, _STACK),
        cells=np.empty(4 * capacity + 2 * beam, _CELL),
        heap=np.empty(4 * capacity + 2 * beam, np.int64),
        coverage_buckets=np.empty(table_size(beam), np.int32),
        hypothesis_buckets=np.empty(table_size(beam), np.int32),
        future_costs=future_cost_table(options.spans, length, min(model.reordering.reach, length)),
        used=np.zeros(1, _USED),
        constraint=constraint,
        threshold=threshold,
    )
    outcome, used = _fill_stacks(model, options, work, beam), work.used[0]
    return SearchGraph(work.hypotheses[: used["hypotheses"]], work.arcs[: used["arcs"]]), outcome


@non_allocating
def _fill_stacks(
    model: SearchModel, options: TranslationOptions, work: _Workspace, beam: int
) -> int:
    """Begin with the empty hypothesis, fill every stack in turn, and return the outcome."""
    used, empty = work.used[0], work.hypotheses[0]
    set_initial(work.coverages[0])
    work.groups[0]["size"] = 1
    empty["cost"], empty["coverage"], empty["option"], empty["last_arc"] = 0, 0, NO_OPTION, EMPTY
    empty["constraint"] = work.constraint.start
    for lm in range(len(options.lm_labels)):
        work.lm_states[0, lm] = model.lms[lm].start
    for stack in work.stacks:
        stack["last_grid"], stack["exempt"], stack["cutoff"] = EMPTY, beam // 4, np.inf
    used["coverages"] = used["hypotheses"] = 1
    first_coverage = first_hypothesis = 0  # The newest stack begins at these indices.
    for covered in range(len(options.first_span) - 1):
        _sort_groups(model, options, work, first_coverage, first_hypothesis)
        for origin in range(first_coverage, used["coverages"]):
            if not _expand(model, options, work, origin, covered):
                return _OUT_OF_ROOM
        first_coverage, first_hypothesis = used["coverages"], used["hypotheses"]
        first_arc, is_last = used["arcs"], covered == len(options.first_span) - 2
        if not _cube_prune(options, work, beam, covered + 1):
            return _OUT_OF_ROOM
        for lm in range(len(options.lm_labels)):
            _add_lm_costs(model, options, work, lm, first_arc, is_last)
        for arc in range(first_arc, used["arcs"]):
            _recombine(model, options, work, arc, first_arc, is_last)
    return _FOUND if used["hypotheses"] > first_hypothesis else _NOTHING


@non_allocating
def _sort_groups(
    model: SearchModel,
    options: TranslationOptions,
    work: _Workspace,
    first_coverage: int,
    first: int,
) -> None:
    """Fill `rows` with the newest stack's hypotheses, which begin at `first`, by coverage state.

    Each group is sorted by cost, counting the least forward orientation cost that is still due,
    and the handicap of a repeated last word.
    """
    used, groups, hypotheses = work.used[0], work.groups, work.hypotheses
    row, records = first, options.records
    for coverage in range(first_coverage, used["coverages"]):
        groups[coverage]["first"] = row
        row += groups[coverage]["size"]
        groups[coverage]["size"] = 0
    for index in range(first, used["hypotheses"]):
        group = groups[hypotheses[index]["coverage"]]
        row = group["first"] + group["size"]
        work.rows[row], work.row_costs[row] = index, hypotheses[index]["cost"]
        if index:
            work.row_costs[row] += records[hypotheses[index]["option"]]["least_forward"]
        group["size"] += 1
    for coverage in range(first_coverage, used["coverages"]):
        row = groups[coverage]["first"]
        end = row + groups[coverage]["size"]
        if end - row == 1:
            continue
        sort_together(work.row_costs, work.rows, row, end)
        seen = 0  # This has a bit for each last word, by a hash.
        for at in range(row, end):
            option = records[hypotheses[work.rows[at]]["option"]]
            last = option["lm_words_end"] - 1  # If it writes nothing, this is another option's.
            word = options.labels[last] if last >= option["symbols"] else 0
            bit = 1 << (word * 0x9E3779B1 >> 20 & 63)
            handicap = _SAME_LAST_WORD * model.lm_weight * (seen & bit != 0)
            work.handicaps[work.rows[at]] = handicap
            work.row_costs[at] += handicap
            seen |= bit
        sort_together(work.row_costs, work.rows, row, end)


@inlined
def _expand(
    model: SearchModel, options: TranslationOptions, work: _Workspace, origin: int, covered: int
) -> bool:
    """Make a grid for each span that may follow the coverage state `origin`, which is in stack
    `covered`, and file it under the stack that it leads to. Return False if there is no room.
    """
    reordering, coverage, table = model.reordering, work.coverages[origin], work.future_costs
    first_span, used, gap = options.first_span, work.used[0], coverage["gap"]
    length, best_cost = len(first_span) - 1, work.row_costs[work.groups[origin]["first"]]
    future_before = future_cost(table, coverage)
    horizon = min(gap + max(reordering.reach, 1), length)
    run_start, run_end = uncovered_run(coverage, gap, length)
    while run_start < horizon:
        other_runs = future_before - run_cost(table, run_start, run_end)
        for span in range(first_span[run_start], first_span[min(run_end, horizon)]):
            start, end = options.spans[span]["start"], options.spans[span]["end"]
            if end > run_end or not is_allowed(
                reordering, coverage, start, end, options.walls[gap], options.zones
            ):
                continue
            future = other_runs + run_cost(table, run_start, start) + run_cost(table, end, run_end)
            if not future < np.inf:  # In an input lattice, no path joins the ends of some run.
                continue
            weight, stack = model.distortion_weight, work.stacks[covered + end - start]
            jump = weight * distortion(reordering, coverage, start, end)
            ahead = future_distortion(reordering, coverage, start, end)
            jumps = jump + max(weight, 0) * ahead + _JUMP_BACK * model.lm_weight * (ahead > 0)
            lower_bound = best_cost + jumps + options.spans[span]["best"] + future
            if lower_bound > stack["cutoff"] and stack["exempt"] <= 0:
                continue
            if used["grids"] == len(work.grids):
                return False
            grid = work.grids[used["grids"]]
            grid["origin"], grid["next"], grid["span"] = origin, EMPTY, span
            order = model.preordering_weight * order_cost(options.order_costs, coverage, start, end)
            grid["reordering_cost"], grid["reordering_estimate"] = jump + order, jumps + order
            three = orientations(reordering, coverage, start, end)
            grid["by_phrase"], grid["backward"], grid["forward"] = three
            grid["future_cost"] = future
            grid["priority"] = _priority(options, work, grid, 0, 0)
            if covered + end - start < length:  # The last stack stays wide, for n-best lists.
                stack["cutoff"] = min(stack["cutoff"], grid["priority"] + work.threshold)
            grid["sibling"], stack["last_grid"] = stack["last_grid"], used["grids"]
            used["grids"] += 1
            stack["exempt"] -= 1
        run_start, run_end = uncovered_run(coverage, run_end, length)
    return True


@inlined
def _orientation_cost(costs: Array, grid: Any, previous: int, option: int) -> float:
    """Return the backward orientation cost of `option` plus the forward one of `previous`."""
    if len(costs) == 0:
        return 0.0
    cost = costs[option, BACKWARD + grid["by_phrase"]]
    cost += costs[option, BLOCK_BACKWARD + grid["backward"]]
    if previous != NO_OPTION:
        cost += costs[previous, FORWARD + grid["by_phrase"]]
        cost += costs[previous, BLOCK_FORWARD + grid["forward"]]
    return cost


@inlined
def _priority(
    options: TranslationOptions, work: _Workspace, grid: Any, row: int, column: int
) -> float:
    """Estimate the cost of a whole translation through one cell of a grid. Lower is better.

    The estimate includes the future cost, and has the option's words scored out of context.
    """
    number = work.rows[work.groups[grid["origin"]]["first"] + row]
    hypothesis = work.hypotheses[number]
    option = options.ranked[options.spans[grid["span"]]["first"] + column]
    cost = hypothesis["cost"] + grid["reordering_estimate"] + options.records[option]["estimate"]
    cost += grid["future_cost"] + work.handicaps[number]
    return cost + _orientation_cost(options.orientation_costs, grid, hypothesis["option"], option)


@inlined
def _fixed_point(priority: float) -> int:
    return int(min(max(priority * _PRIORITY_UNIT, -_HIGHEST_PRIORITY), _HIGHEST_PRIORITY))


@inlined
def _new_cell(cells: Array, cell: int, grid: int, row: int, column: int, priority: float) -> int:
    """Fill in `cells[cell]`, and return its heap entry."""
    cells[cell]["grid"], cells[cell]["row"], cells[cell]["column"] = grid, row, column
    return _fixed_point(priority) << _CELL_BITS | cell


@non_allocating
def _cube_prune(options: TranslationOptions, work: _Workspace, beam: int, covered: int) -> bool:
    """Choose the arcs that lead to stack `covered`. Return False if there is no room.

    A heap starts with the corner of every grid that leads to the stack. The best cell is popped
    and its neighbours are pushed, until the pop limit or the threshold.
    """
    heap, cells, grids, used = work.heap, work.cells, work.grids, work.used[0]
    stack, constraint = work.stacks[covered], work.constraint
    size = all_cells = 0
    index, cutoff = int64(stack["last_grid"]), _fixed_point(stack["cutoff"])
    while index != EMPTY:
        grid = grids[index]
        heap[size] = _new_cell(cells, size, index, 0, 0, grid["priority"])
        span = options.spans[grid["span"]]
        all_cells += work.groups[grid["origin"]]["size"] * (span["last"] - span["first"])
        size, index = size + 1, grid["sibling"]
    for at in range(size // 2 - 1, -1, -1):
        sift_down(heap, size, at, heap[at])
    pops_left = min(beam, all_cells)
    if used["arcs"] + pops_left >= len(work.arcs):
        return False
    used["buckets"] = table_size(pops_left)
    work.coverage_buckets[: used["buckets"]] = EMPTY
    work.hypothesis_buckets[: used["buckets"]] = EMPTY

    is_last = covered == len(options.first_span) - 1
    cell_count, first_arc, is_constrained = size, used["arcs"], len(constraint.accepting) > 0
    optional_pops = pops_left - beam // 4  # Only these are subject to the threshold.
    while pops_left and size and (pops_left > optional_pops or heap[0] >> _CELL_BITS <= cutoff):
        if cell_count == len(cells):
            return False
        cell = heap[0] & (1 << _CELL_BITS) - 1
        index, row, column = cells[cell]["grid"], cells[cell]["row"], cells[cell]["column"]
        grid, arc = grids[index], work.arcs[used["arcs"]]
        group, span = work.groups[grid["origin"]], options.spans[grid["span"]]
        origin, option = work.rows[group["first"] + row], options.ranked[span["first"] + column]
        state = (
            constraint.after[work.hypotheses[origin]["constraint"], option] if is_constrained else 0
        )
        if not is_constrained or (state != DEAD and (constraint.accepting[state] or not is_last)):
            arc["origin"], arc["option"] = origin, option
            previous = work.hypotheses[origin]["option"]
            arc["cost"] = np.float64(options.records[option]["cost"]) + grid["reordering_cost"]
            arc["cost"] += _orientation_cost(options.orientation_costs, grid, previous, option)
            popped = work.popped[used["arcs"] - first_arc]
            popped["grid"], popped["constraint"] = index, state
            used["arcs"] += 1
            pops_left -= 1
        # The neighbour to the right takes the popped cell's place. The one below is pushed only
        # from the first column, so that no cell is reached twice.
        if span["first"] + column + 1 < span["last"]:
            priority = _priority(options, work, grid, row, column + 1)
            sift_down(heap, size, 0, _new_cell(cells, cell, index, row, column + 1, priority))
        else:
            size -= 1
            sift_down(heap, size, 0, heap[size])
        if column == 0 and row + 1 < group["size"]:
            priority = _priority(options, work, grid, row + 1, column)
            sift_up(heap, size, _new_cell(cells, cell_count, index, row + 1, column, priority))
            size, cell_count = size + 1, cell_count + 1
    return True


@non_allocating
def _add_lm_costs(
    model: SearchModel,
    options: TranslationOptions,
    work: _Workspace,
    number: int,
    first: int,
    is_last: bool,
) -> None:
    """Add one language model's costs to the arcs from `first` on."""
    lm, reads = model.lms[number], model.reads_symbols[number]
    arcs = work.arcs[first : work.used[0]["arcs"]]
    walks = work.batch.walks[number, : len(arcs)]
    for index in range(len(arcs)):
        walk, arc = walks[index], arcs[index]
        walk["state"], walk["cost"] = work.lm_states[arc["origin"], number], 0
        walk["at"], walk["end"] = lm_range(options.records[arc["option"]], reads)
    walk_all(lm, options.lm_labels[number], work.batch, number, len(arcs))
    for index in range(len(arcs)):
        arcs[index]["cost"] += walks[index]["cost"]
        if is_last:
            arcs[index]["cost"] += finish(lm.states, lm.arcs, walks[index]["state"])


@inlined
def _recombine(
    model: SearchModel,
    options: TranslationOptions,
    work: _Workspace,
    index: int,
    first: int,
    is_last: bool,
) -> None:
    """Lead a scored arc to the hypothesis with its recombination key, making one if need be.

    Hypothesis recombination merges partial translations for which every continuation costs the
    same: they agree in the coverage state, the constraint's state, the last option's forward
    orientation costs and every language model's state. The key is a 64-bit hash of those, and the
    rare collision is accepted. The hypothesis takes the least of their costs, and keeps all their
    arcs for the n-best list.
    """
    used, hypotheses, buckets = work.used[0], work.hypotheses, work.hypothesis_buckets
    arc, popped, size = work.arcs[index], work.popped[index - first], used["buckets"]
    option, grid = options.records[arc["option"]], work.grids[popped["grid"]]
    if grid["next"] == EMPTY:
        start, end, unused = option["start"], option["end"], used["coverages"]
        apply_move(model.reordering, work.coverages, grid["origin"], start, end, unused)
        grid["next"] = find_or_add(work.coverages, work.coverage_buckets, size, unused)
        if grid["next"] == unused:
            work.groups[unused]["size"] = 0
            used["coverages"] += 1
    key = mix(grid["next"] << 32 | popped["constraint"], option["recombination_key"])
    for lm in range(len(options.lm_labels)):
        state = work.batch.walks[lm, index - first]["state"]
        work.lm_states[used["hypotheses"], lm], key = state, mix(key, state)
    if is_last:  # Nothing follows a complete translation, so all of them recombine.
        key = 0

    bucket = key & (size - 1)
    while buckets[bucket] != EMPTY and hypotheses[buckets[bucket]]["key"] != key:
        bucket = (bucket + 1) & (size - 1)
    if buckets[bucket] == EMPTY:
        buckets[bucket], new = used["hypotheses"], hypotheses[used["hypotheses"]]
        new["key"], new["cost"], new["last_arc"] = key, np.inf, EMPTY
        new["coverage"], new["option"] = grid["next"], arc["option"]
        new["constraint"] = popped["constraint"]
        work.groups[grid["next"]]["size"] += 1
        used["hypotheses"] += 1
    reached = hypotheses[buckets[bucket]]
    arc["next"], arc["sibling"] = buckets[bucket], reached["last_arc"]
    reached["last_arc"] = index
    reached["cost"] = min(reached["cost"], hypotheses[arc["origin"]]["cost"] + arc["cost"])

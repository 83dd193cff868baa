"""Phrase table look-up: finding the table's pairs in an input lattice, and their target sides.

The table is a trie over source words. The arc that reads a pair's last source word stands for the
pair, and begins a chain of arcs that writes the target side and returns to state 0.

These kernels fill the `records` of `translation_options.py` in place. Each returns the size of
its array if that was too small, and the caller then tries again with a larger one.
"""

from typing import Any

import numpy as np

from fst_smt.arrays import Array
from fst_smt.decoder.search.option_pruning import Pruning, is_hopeless
from fst_smt.decoder.search.search_model import SearchModel
from fst_smt.decoder.search.source import REMEMBERED, SCORED_AS_PAIR, SourceLattice
from fst_smt.fst.lookup import NO_ARC, find_arc
from fst_smt.fst.machine import Machine
from fst_smt.jit import non_allocating
from fst_smt.text.vocabulary import UNKNOWN

# A source phrase is a path in the input lattice. It has its last `arc`, the phrase before that
# arc or NO_ARC, the `state` that it reaches in the trie or 0, and the input lattice's `cost`.
SOURCE_PHRASE = np.dtype([("arc", "i4"), ("prefix", "i4"), ("state", "i4"), ("cost", "f4")])


@non_allocating
def _add_option(
    records: Array, count: int, start: int, end: int, row: int, phrase: int, copied: bool
) -> int:
    """Write `records[count]` if there is room for it, and return the new count."""
    if count == len(records):
        return count
    new = records[count]
    new["start"], new["end"], new["phrase"] = start, end, phrase
    new["row"], new["copied"] = row, copied
    return count + 1


@non_allocating
def match_phrases(
    table: Machine, source: SourceLattice, pruning: Pruning, phrases: Array, records: Array
) -> int:
    """Add an option for each pair whose source side is a path of the lattice. Return their number.

    From each node, `phrases` grow breadth first for as long as the trie has them. An arc that no
    pair translates by itself, such as an unknown word, gets an option that copies it through.
    """
    states, arcs, _ = table
    unknown = find_arc(states, arcs, 0, UNKNOWN)
    count = phrase_count = 0
    for start in range(len(source.first_arc) - 1):
        prefix, next_prefix = NO_ARC, phrase_count
        while prefix < phrase_count:
            node, state, cost = start, 0, 0.0
            if prefix != NO_ARC:
                node = source.arcs[phrases[prefix]["arc"]]["next"]
                state, cost = phrases[prefix]["state"], phrases[prefix]["cost"]
            can_grow = prefix == NO_ARC or (state != 0 and node < len(source.first_arc) - 1)
            for index in range(source.first_arc[node], source.first_arc[node + can_grow]):
                if phrase_count == len(phrases):
                    return len(records)
                phrase, word = phrases[phrase_count], source.arcs[index]
                label, end = word["label"], word["next"]
                phrase["arc"], phrase["prefix"], phrase["state"] = index, prefix, 0
                phrase["cost"] = cost + word["weight"]
                count_before, last = count, states[state]["first"] + states[state]["count"]
                arc = find_arc(states, arcs, state, label) if label > UNKNOWN else NO_ARC
                while NO_ARC < arc < last and arcs[arc]["input"] == label:
                    if arcs[arc]["output"] == 0 and arcs[arc]["next"] != 0:
                        phrase["state"] = arcs[arc]["next"]
                    elif not is_hopeless(pruning, phrase, arc):
                        count = _add_option(records, count, start, end, arc, phrase_count, False)
                    arc += 1
                if state == 0 and count == count_before:
                    row = word["scored_as"] if label < 0 or word["placeholder"] != 0 else unknown
                    count = _add_option(records, count, start, end, row, phrase_count, True)
                phrase_count += 1
            prefix, next_prefix = next_prefix, next_prefix + 1
    return count


@non_allocating
def _write_chain(machine: Machine, arc: int, labels: Array, size: int) -> tuple[int, float]:
    """Write the outputs of a pair's arc and its chain from `labels[size]` on.

    Return the new size, and the weight of those arcs.
    """
    states, arcs, _ = machine
    cost = 0.0
    while True:
        cost += arcs[arc]["weight"]
        if arcs[arc]["output"] != 0 and size < len(labels):
            labels[size] = arcs[arc]["output"]
            size += 1
        state = states[arcs[arc]["next"]]
        if state["input_epsilons"] == 0:
            return size, cost
        arc = state["first"]


@non_allocating
def write_targets(
    model: SearchModel, source: SourceLattice, phrases: Array, records: Array, labels: Array
) -> int:
    """Write each option's target side to `labels`, and return how many labels that takes.

    This fills in the option's `cost` and its ranges `symbols`, `lm_words` and `words`. Without a
    spelling transducer, the three ranges of an ordinary pair are the same.
    """
    table, spelling, literals = model.table, model.spelling, source.literals
    has_spelling, size = len(spelling.states) > 0, 0
    for option in records:
        row, phrase, cost = option["row"], phrases[option["phrase"]], 0.0
        if source.arcs[phrase["arc"]]["label"] == REMEMBERED:
            first, last = literals.offsets[phrase["arc"]], literals.offsets[phrase["arc"] + 1]
            if size + last - first >= len(labels):
                return len(labels)
            for at in range(first, last):
                labels[size + at - first] = literals.values[at]
            third = (last - first) // 3
            option["symbols"], option["symbols_end"] = size, size + third
            option["lm_words"], option["lm_words_end"] = size + third, size + 2 * third
            option["words"], option["words_end"] = size + 2 * third, size + 3 * third
            option["cost"], size = phrase["cost"], size + 3 * third
            continue
        lms_see_pair = not option["copied"] or source.arcs[phrase["arc"]]["label"] == SCORED_AS_PAIR
        option["symbols"] = option["lm_words"] = size
        if row != NO_ARC and (lms_see_pair or has_spelling):
            size, cost = _write_chain(table, row, labels, size)
        elif row != NO_ARC:
            cost = table.arcs[row]["weight"]
        elif has_spelling and size < len(labels):
            labels[size] = UNKNOWN
            size += 1
        if has_spelling:
            option["symbols_end"] = option["lm_words"] = size
            for at in range(option["symbols"], size if lms_see_pair else 0):
                arc = _spelling_arc(spelling, labels[at])
                if arc != NO_ARC:
                    size, _ = _write_chain(spelling, arc, labels, size)
        option["words"], option["lm_words_end"] = option["lm_words"], size
        if option["copied"]:
            first, last = literals.offsets[phrase["arc"]], literals.offsets[phrase["arc"] + 1]
            if size + last - first >= len(labels):
                return len(labels)
            option["words"] = size
            for at in range(first, last):
                labels[size] = literals.values[at]
                size += 1
            if not lms_see_pair:
                option["lm_words_end"] = size
        else:
            size = _put_literals(source, phrases, option, labels, size)
        if not has_spelling:
            option["symbols_end"] = option["lm_words_end"]
        option["words_end"], option["cost"] = size, cost + phrase["cost"]
    return size


@non_allocating
def _spelling_arc(spelling: Machine, symbol: int) -> int:
    # State 0 usually has one arc for every symbol, in order, which saves a binary search.
    guess = symbol - UNKNOWN - 1
    if 0 <= guess < spelling.states[0]["count"] and spelling.arcs[guess]["input"] == symbol:
        return guess
    return find_arc(spelling.states, spelling.arcs, 0, symbol)


@non_allocating
def _put_literals(
    source: SourceLattice, phrases: Array, option: Any, labels: Array, size: int
) -> int:
    """Replace the placeholders in an option's words by the source's literals, from last to first.

    The words are copied first, so that the language models still see the placeholders, which
    they know. Return the new size of `labels`.
    """
    phrase, at = option["phrase"], size
    while phrase != NO_ARC:
        arc, phrase = phrases[phrase]["arc"], phrases[phrase]["prefix"]
        if source.arcs[arc]["placeholder"] == 0:
            continue
        if option["words"] == option["lm_words"]:
            length = size - option["words"]
            if size + length >= len(labels):
                return len(labels)
            for word in range(option["words"], size):
                labels[word + length] = labels[word]
            option["words"] = size
            size = at = size + length
        name, literal = source.arcs[arc]["placeholder"], source.literals.offsets[arc]
        while at > option["words"]:
            at -= 1
            is_swapped = source.swapped != 0 and labels[at] == source.swapped
            if is_swapped or labels[at] == name:
                labels[at] = source.literals.values[literal]
                if is_swapped:
                    # The words that the language models see still say where the other value is.
                    other, shift = at + 1, option["words"] - option["lm_words"]
                    while other < size - 1 and labels[other - shift] != name:
                        other += 1
                    labels[at], labels[other] = labels[other], labels[at]
                break
    return size


@non_allocating
def drop_lost_parts(source: SourceLattice, records: Array, labels: Array) -> int:
    """Drop the options that leave part of a word untranslated. Return how many are left.

    Only options that join a part to another word are in doubt. They were learnt from other words.
    """
    tokens, (wanted, offsets) = source.tokens, source.required
    if len(tokens) == 0:
        return len(records)
    count = 0
    for index in range(len(records)):
        option, is_kept = records[index], True
        start, end = option["start"], option["end"]
        begins_inside = start > 0 and tokens[start - 1] == tokens[start]
        ends_inside = end < len(tokens) and tokens[end - 1] == tokens[end]
        if tokens[start] != tokens[end - 1] and (begins_inside or ends_inside):
            for position in range(start, end):
                is_written = offsets[position] == offsets[position + 1]
                for label in wanted[offsets[position] : offsets[position + 1]]:
                    for at in range(option["words"], option["words_end"]):
                        is_written |= labels[at] == label
                is_kept &= is_written
        if is_kept:
            records[count] = records[index]
            count += 1
    return count


@non_allocating
def drop_forbidden_swaps(source: SourceLattice, records: Array, labels: Array) -> int:
    """Drop the options that swap two values with a wall between them. Return how many are left."""
    if source.swapped == 0:
        return len(records)
    count = 0
    for index in range(len(records)):
        option, is_kept = records[index], True
        if source.walls[option["start"]] < option["end"]:
            for at in range(option["lm_words"], option["lm_words_end"]):
                is_kept &= labels[at] != source.swapped
        if is_kept:
            records[count] = option
            count += 1
    return count

"""A discriminative reordering model: a linear orientation classifier, stored as a transducer.

Alrajeh (2015), "Large-Scale Reordering Models for Statistical Machine Translation", section 3.2.

From state 0, a path reads one feature (a template, then its one or two words) and returns,
writing a class and carrying minus the feature's weight for it. A phrase pair's cost for a class
is thus the cost of reading all its features while writing that class alone. Each direction's
first class has no arcs, because only differences between classes matter.

A source phrase may have a sub-model of its own (section 3.2.2). The paths of its features first
read the phrase, and they take the place of all others for that phrase.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array, Ragged
from fst_smt.fst.lookup import NO_ARC, find_arc
from fst_smt.fst.machine import Machine, assemble, make_arcs, only_final
from fst_smt.jit import inlined, int64, kernel, non_allocating, prefetch_row
from fst_smt.reordering.templates import (
    AFTER,
    ALWAYS,
    BEFORE,
    LINK,
    LINKS,
    ROLES,
    SOURCE_FIRST,
    SOURCE_LENGTH,
    SOURCE_PENULTIMATE,
    SOURCE_SECOND,
    SOURCE_WORD,
    TARGET_FIRST,
    WIDEST_CONTEXT,
    Template,
    template_name,
)
from fst_smt.text.vocabulary import RESERVED, Vocabulary

CONTEXT = "context"  # the vocabulary that a classifier reads
EDGE = len(RESERVED)  # the word beyond a sentence's end, and that of the role ALWAYS
ROLE_COUNT = len(ROLES)
MOST_WORDS = 20  # the most words that one role can hold

# A feature's key packs three labels, from the highest bits down: its template, its first word
# (EDGE if it has only one) and its last word.
WORD_BITS = 27
_FIRST_TEMPLATE = EDGE + MOST_WORDS + 1  # the labels after EDGE stand for phrase lengths
_FIRST_WORD = _FIRST_TEMPLATE + ROLE_COUNT**2
_FIRST_CLASS = len(RESERVED)
_ROW_MASK = (1 << 27) - 1
_LOOKUPS_AT_ONCE = 1024
_ODD = np.uint64(0x9E3779B97F4A7C15)


class Shifts(NamedTuple):
    """What to add to a source, target or joint label to get its label in the vocabulary CONTEXT."""

    source: int
    target: int
    joint: int

    @classmethod
    def of(cls, vocabularies: Mapping[str, Vocabulary]) -> "Shifts":
        source, target = len(vocabularies["source"]), len(vocabularies["target"])
        return cls(_FIRST_WORD, _FIRST_WORD + source, _FIRST_WORD + source + target)


def context_vocabulary(vocabularies: Mapping[str, Vocabulary]) -> Vocabulary:
    """Return the vocabulary CONTEXT: the edge, lengths, templates, and then each side's words.

    The third side is the single links, if the model has those, and else its bilingual symbols.
    """
    sides = {"source": "s", "target": "t", LINKS if LINKS in vocabularies else "joint": "link"}
    templates = [
        template_name((a, b)) if a <= b else f"<unused{a}.{b}>"
        for a, b in product(range(ROLE_COUNT), repeat=2)
    ]
    words = [
        f"{mark}={symbol}"
        for side, mark in sides.items()
        if side in vocabularies
        for symbol in vocabularies[side].symbols
    ]
    return Vocabulary(["<edge>", *map(str, range(1, MOST_WORDS + 1)), *templates, *words])


def template_labels(templates: Sequence[Template]) -> Array:
    """Return the labels of some templates in the vocabulary CONTEXT, sorted."""
    return np.array(sorted(_FIRST_TEMPLATE + a * ROLE_COUNT + b for a, b in templates), np.int32)


def single_keys(role: int, words: Array) -> Array:
    """Return the key of the one-word feature that each of `words` has in this role."""
    return (np.int64(_FIRST_TEMPLATE + role) << WORD_BITS | EDGE) << WORD_BITS | words


def to_transducer(keys: Array, costs: Array, phrases: Ragged | None = None) -> Machine:
    """Return the classifier for the features with these `keys`.

    Unless it is 0, `costs[feature, column]` goes on an arc that writes the class of that column.
    `phrases` has, for each feature, the source phrase whose sub-model it is in, or an empty row.
    """
    rows, columns = np.nonzero(costs)
    keys, mask = keys[rows], (1 << WORD_BITS) - 1
    templates = keys >> 2 * WORD_BITS
    steps = [templates, np.where(templates - _FIRST_TEMPLATE < ROLE_COUNT, 0, keys >> WORD_BITS)]
    if phrases is not None:
        starts, lengths = phrases.offsets[rows], phrases.lengths[rows]
        steps[:0] = [
            np.where(depth < lengths, phrases.values.take(starts + depth, mode="clip"), 0)
            for depth in range(lengths.max(initial=0))
        ]
    # The paths form a trie, which grows by one label at a time. Label 0 is no step.
    states, edges = np.zeros(len(keys), np.int64), np.zeros(0, np.int64)
    for labels in steps:
        moves = np.flatnonzero(labels)
        new, numbers = np.unique(
            states[moves] << WORD_BITS | labels[moves] & mask, return_inverse=True
        )
        states[moves], edges = 1 + len(edges) + numbers, np.append(edges, new)
    arcs = [
        make_arcs(edges & mask, 0, 0, 1 + np.arange(len(edges))),
        make_arcs(keys & mask, columns + _FIRST_CLASS, costs[rows, columns], 0),
    ]
    origins = np.concatenate([edges >> WORD_BITS, states])
    return assemble(origins, np.concatenate(arcs), only_final(1 + len(edges), 0))


class Roles(NamedTuple):
    """The words of one phrase pair in its sentence: `words[role, :counts[role]]` have that role."""

    words: Array
    counts: Array


@kernel
def empty_roles() -> Roles:
    return Roles(np.full((ROLE_COUNT, MOST_WORDS), EDGE, np.int32), np.ones(ROLE_COUNT, np.int32))


@inlined
def _insert(words: Array, role: int, count: int, word: int) -> None:
    """Add a word to the `count` words of a role. They are sorted, since a pair has no order."""
    while count and word < words[role, count - 1]:
        words[role, count] = words[role, count - 1]
        count -= 1
    words[role, count] = word


@inlined
def fill_phrase(roles: Roles, role: int, labels: Array, begin: int, end: int, shift: int) -> None:
    """Give `labels[begin:end]` the role SOURCE_WORD, TARGET_WORD or LINK.

    For the first two, also fill the roles of the phrase's first and last word.
    """
    words = roles.words
    count = roles.counts[role] = min(end - begin, MOST_WORDS)
    for at in range(count):
        _insert(words, role, at, labels[begin + at] + shift)
    if role != LINK:
        first = SOURCE_FIRST if role == SOURCE_WORD else TARGET_FIRST
        words[first, 0] = labels[begin] + shift if count else EDGE
        words[first + 1, 0] = labels[end - 1] + shift if count else EDGE


@inlined
def fill_links(
    roles: Roles, links: Machine, symbols: Array, begin: int, end: int, shift: int
) -> None:
    """Give the role LINK to each link of the bilingual symbols `symbols[begin:end]` (table 4.2).

    `links` has an arc from each symbol to each of its links. If it has no states, a symbol counts
    as one link.
    """
    states, arcs, _ = links
    if not len(states):
        fill_phrase(roles, LINK, symbols, begin, end, shift)
        return
    count = 0
    for at in range(begin, end):
        arc = find_arc(states, arcs, 0, symbols[at])
        while NO_ARC < arc < len(arcs) and arcs[arc]["input"] == symbols[at] and count < MOST_WORDS:
            _insert(roles.words, LINK, count, arcs[arc]["output"] + shift)
            arc, count = arc + 1, count + 1
    roles.counts[LINK] = count


@non_allocating
def fill_source(
    roles: Roles, labels: Array, first: int, last: int, begin: int, end: int, shift: int
) -> None:
    """Fill the source roles for the phrase `labels[begin:end]` of the sentence `first:last`."""
    fill_phrase(roles, SOURCE_WORD, labels, begin, end, shift)
    roles.words[SOURCE_LENGTH, 0] = EDGE + roles.counts[SOURCE_WORD]
    roles.words[SOURCE_SECOND, 0] = labels[min(begin + 1, end - 1)] + shift
    roles.words[SOURCE_PENULTIMATE, 0] = labels[max(end - 2, begin)] + shift
    for far in range(WIDEST_CONTEXT):
        for role, at in (BEFORE - far, begin - 1 - far), (AFTER + far, end + far):
            roles.words[role, 0] = labels[at] + shift if first <= at < last else EDGE


@inlined
def _template_roles(template: int) -> tuple[int, int]:
    return divmod(max(template - _FIRST_TEMPLATE, 0) % ROLE_COUNT**2, ROLE_COUNT)


@inlined
def list_features(roles: Roles, template: int, keys: Array, count: int) -> int:
    """Write the keys of a template's features from `keys[count]` on, and return the new count."""
    first, second = _template_roles(template)
    for i in range(roles.counts[first]):
        half = (np.int64(template) << WORD_BITS | roles.words[first, i]) << WORD_BITS
        for j in range(i + 1 if first == second != ALWAYS else 0, roles.counts[second]):
            keys[count] = half | roles.words[second, j]
            count += 1
    return count


class HashedClassifier(NamedTuple):
    """A classifier's transducer, with a hash table that finds a feature's costs in one step.

    An entry of `slots` has a feature's row of `costs` in its low bits, and above them the high
    bits of its `_feature_key`. Row 0 is no feature's. The rare false match is accepted.
    """

    states: Array
    arcs: Array
    slots: Array
    costs: Array

    @classmethod
    def of(cls, machine: Machine, classes: int) -> "HashedClassifier":
        states, arcs, _ = machine
        is_new = np.diff(arcs["input"], prepend=0) != 0
        is_new[states["first"][states["count"] > 0]] = True
        features = int(np.count_nonzero(is_new & (arcs["output"] != 0)))
        slots = np.zeros(2 << features.bit_length(), np.int64)
        table = cls(states, arcs, slots, np.zeros((features + 1, classes), np.float32))
        if features:
            _fill_features(table)
        return table


@inlined
def _feature_key(state: int, first: int, last: int) -> int:
    """Return a hash of the path from `state` over two labels."""
    spread = (np.uint64(state) * _ODD + np.uint64(first << WORD_BITS | last)) * _ODD
    return int64(spread ^ spread >> np.uint64(32))


@inlined
def _slot(slots: Array, key: int) -> int:
    slot = key & len(slots) - 1
    while min(np.uint64(slots[slot]), np.uint64(slots[slot] ^ key)) > _ROW_MASK:
        slot = slot + 1 & len(slots) - 1
    return slot


@non_allocating
def _fill_features(table: HashedClassifier) -> None:
    states, arcs, slots, costs = table
    rows = 0
    for state in range(len(states)):
        for step in arcs[states[state]["first"] :][: states[state]["count"]]:
            reached = states[step["next"]]
            for arc in arcs[reached["first"] :][: reached["count"] * (step["output"] == 0)]:
                if 0 <= arc["output"] - _FIRST_CLASS < costs.shape[1]:
                    key = _feature_key(state, step["input"], arc["input"])
                    slot = _slot(slots, key)
                    if slots[slot] == 0 and rows + 1 < len(costs):
                        rows += 1
                        slots[slot] = key & ~_ROW_MASK | rows
                    if slots[slot]:
                        costs[slots[slot] & _ROW_MASK, arc["output"] - _FIRST_CLASS] += arc[
                            "weight"
                        ]


# This describes one template of a classifier. `first` and `second` are its roles. A feature's last
# two labels lead on from `state`. With only one role, the first of them is the template's `label`.
_TEMPLATE = np.dtype([("first", "i4"), ("second", "i4"), ("state", "i4"), ("label", "i4")])


@kernel
def empty_templates() -> Array:
    return np.empty(ROLE_COUNT**2, _TEMPLATE)


@non_allocating
def list_templates(classifier: HashedClassifier, state: int, templates: Array) -> tuple[int, int]:
    """Write a _TEMPLATE record for each template of the model that begins at `state`.

    Return `a` and `b`, where `templates[:a]` need only the source, and `templates[b:]` the target.
    """
    states, arcs = classifier.states, classifier.arcs
    of_source, of_target = 0, len(templates)
    for arc in arcs[states[state]["first"] : states[state]["first"] + states[state]["count"]]:
        if arc["input"] >= _FIRST_WORD or of_source == of_target:
            break
        first, second = _template_roles(arc["input"])
        template = templates[of_source if second < TARGET_FIRST else of_target - 1]
        template["first"], template["second"], template["label"] = first, second, arc["input"]
        template["state"] = state if first == ALWAYS else arc["next"]
        of_source += second < TARGET_FIRST
        of_target -= second >= TARGET_FIRST
    return of_source, of_target


@non_allocating
def sub_model(classifier: HashedClassifier, phrase: Array, shift: int) -> int:
    """Return the state at which a source phrase's own model begins, or 0 if it has none."""
    states, arcs = classifier.states, classifier.arcs
    state = 0
    for word in phrase:
        arc = find_arc(states, arcs, state, word + shift)
        if arc == NO_ARC:
            return 0
        state = arcs[arc]["next"]
    has_templates = states[state]["count"] and arcs[states[state]["first"]]["input"] < _FIRST_WORD
    return state if has_templates else 0


class Lookups(NamedTuple):
    """Features that wait to be looked up, each for a row of `costs`.

    They are looked up many at a time, so that their waits for memory overlap.
    """

    keys: Array
    owners: Array
    costs: Array  # [owner, class]


@kernel
def empty_lookups(owners: int, classes: int) -> Lookups:
    keys = np.empty(_LOOKUPS_AT_ONCE, np.int64)
    return Lookups(keys, np.empty_like(keys), np.zeros((owners, classes), np.float32))


@inlined
def queue_features(
    classifier: HashedClassifier,
    templates: Array,
    roles: Roles,
    owner: int,
    lookups: Lookups,
    count: int,
) -> int:
    """Add a pair's features of these templates to the `count` that wait. Return the new count."""
    slots, words, counts = classifier.slots, roles.words, roles.counts
    for template in templates:
        if count + MOST_WORDS**2 > len(lookups.keys):
            count = add_costs(classifier, lookups, count)
        first, second = np.uint32(template["first"]), np.uint32(template["second"])
        for i in range(counts[first]):
            label = int64(template["label"] if first == ALWAYS else words[first, i])
            for j in range(i + 1 if first == second != ALWAYS else 0, counts[second]):
                key = _feature_key(template["state"], label, words[second, j])
                prefetch_row(slots, key & len(slots) - 1)
                lookups.keys[np.uint64(count)], lookups.owners[np.uint64(count)] = key, owner
                count += 1
    return count


@non_allocating
def add_costs(classifier: HashedClassifier, lookups: Lookups, count: int) -> int:
    """Add the costs of the `count` waiting features to their owners'. Return how many wait: 0."""
    (keys, owners, costs), slots, found = lookups, classifier.slots, 0
    for at in range(count):
        row = slots[_slot(slots, keys[at])] & _ROW_MASK
        prefetch_row(classifier.costs, row)
        keys[found], owners[found] = row, owners[at]
        found += row != 0
    for at in range(found):
        owner, row = np.uint64(owners[at]), np.uint64(keys[at])
        for column in range(costs.shape[1]):
            costs[owner, column] += classifier.costs[row, column]
    return 0


@inlined
def normalise(costs: Array, classes: int) -> None:
    """Turn each direction's `classes` costs into negative log-probabilities, in place.

    This is the softmax: equations (3.3) and (3.4) with the exponential function.
    """
    for first in range(0, len(costs), classes):
        least, total = np.inf, 0.0
        for column in range(first, first + classes):
            least = min(least, costs[column])
        for column in range(first, first + classes):
            total += np.exp(least - costs[column])
        for column in range(first, first + classes):
            costs[column] += np.log(total) - least

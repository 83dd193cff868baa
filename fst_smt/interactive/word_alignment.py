"""Word alignment of a single sentence pair, from scores for its words and with no training.

The scores are the emissions of an HMM with fixed jump probabilities, in the form of Vogel, Ney and
Tillmann (1996), "HMM-based word alignment in statistical translation". Its posteriors in the two
directions are symmetrised by their geometric mean.
"""

import unicodedata
import zlib
from collections.abc import Callable, Container, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import groupby, pairwise, product, starmap
from typing import NamedTuple

import numpy as np

from fst_smt.arrays import Array
from fst_smt.store.tail import CERTAIN, Link

_FLOOR = 0.015  # Even two words that nothing connects get this score.
_BALANCING_ROUNDS, _JUMP_DECAY = 4, 0.45
# These are thresholds on the scores.
_WEAK, _FAIR, _STRONG, _CLEAR, _BEST = 0.02, 0.15, 0.55, 0.9, 0.99
_FEW_CHANGES = 2
_STEM, _ENDING = 3, 2  # Forms of a word share so many letters, and the shorter has so many more.
_LEAST_SIMILARITY = 0.5  # A post-edit is at least so similar to its suggestion.
# Gaps of up to so many words are linked, with this confidence.
_WIDEST_GAP, _GAP_CONFIDENCE = 3, 0.9
# A link needs the first as its posterior in both directions, or the second in one direction if its
# word or token has no other link.
_LEAST_POSTERIOR, _LEAST_ONE_WAY = 0.3, 0.6
_BUCKETS = 512
_CHANCE = 0.35  # Unrelated words have at most about this cosine.


class Rarity(NamedTuple):
    """Masks of a pair's tokens and words, by how often the model's corpus has them."""

    unknown_tokens: Array
    common_tokens: Array
    common_words: Array
    rare_words: Array


def align_post_edit(
    words: Sequence[str],
    suggested: Sequence[str],
    score: Callable[[Sequence[str]], Array],
    rarity: Rarity,
    chosen_before: Container[tuple[object, ...]],
) -> list[Link]:
    """Return the links of `words`, which a person may have post-edited from `suggested`.

    `score` returns the `[word, token]` scores of a target sentence. Where little was changed, new
    words take the links of those that they replace. `chosen_before` has tokens' positions, each
    followed by the words of its latest translation.
    """
    scores = score(words)
    links, changes = align_words(scores), SequenceMatcher(None, suggested, words, autojunk=False)
    edits = [edit for edit in changes.get_opcodes() if edit[0] != "equal"]
    is_edited = len(edits) <= _FEW_CHANGES and changes.ratio() >= _LEAST_SIMILARITY
    for change, a, b, c, d in edits if is_edited or scores.shape[1] == 1 else ():
        if change != "replace" or min(b - a, d - c) > 1 or max(b - a, d - c) > _WIDEST_GAP:
            continue
        before = score(suggested)
        weights = before[a:b].max(axis=0)
        old = sorted({token for token, word, _ in align_words(before) if a <= word < b})
        tokens = [t for t in old if weights[t] >= 0.6 * weights.max()] or [int(weights.argmax())]
        affinity = scores[c:d, tokens].max()
        is_elsewhere = any(
            i in tokens and not c - 1 <= j <= d and scores[j, i] > _FAIR for i, j, _ in links
        )
        if weights.max() < _WEAK or scores[c:d].max() > max(affinity, _STRONG) or is_elsewhere:
            continue
        # Function words, inflections and synonyms mostly fit this one sentence alone.
        is_new = affinity < _FAIR and rarity.rare_words[c:d].any()
        is_repeated = (tokens[0], *words[c:d]) in chosen_before
        is_meant = is_new or len(edits) == 1
        if rarity.common_tokens[tokens].all():
            is_meant = len(edits) == 1 and (is_new or is_repeated) and weights.max() >= _CLEAR
        is_meant &= affinity < _BEST and not rarity.common_words[[c, d - 1]].any()
        is_meant &= not any(starmap(_are_forms, product(words[c:d], suggested[a:b]))) or d > c + 1
        new = (
            _with_parts(range(c, d), scores, tokens[0])
            if rarity.unknown_tokens[tokens[0]]
            else range(c, d)
        )
        links = with_block(links, tokens, new, CERTAIN if is_meant else _GAP_CONFIDENCE)
    is_new = np.array([w[:1].isalpha() and words.count(w) > suggested.count(w) for w in words])
    return _with_leftovers(links, scores, is_new, rarity)


def _are_forms(first: str, second: str) -> bool:
    size = max(_STEM, min(len(first), len(second)) - _ENDING)
    return first[:size] == second[:size]


def with_block(
    links: Sequence[Link], tokens: Sequence[int], words: Sequence[int], confidence: float
) -> list[Link]:
    """Link some tokens with some words, and with nothing else."""
    others = (link for link in links if link[0] not in tokens and link[1] not in words)
    return sorted([*others, *((token, word, confidence) for token in tokens for word in words)])


def _with_parts(words: range, scores: Array, token: int) -> range:
    """Add to some words those beside them that translate other parts of the same compound."""
    is_part = [*((scores.argmax(axis=1) == token) & (scores[:, token] > _FAIR)), False]
    return range(words.start - int(is_part[words.start - 1]), words.stop + int(is_part[words.stop]))


def _with_leftovers(links: list[Link], scores: Array, is_new: Array, rarity: Rarity) -> list[Link]:
    """Give a lone unknown token the new words that no known token explains, wherever they stand.

    If several stretches of words are left over, none of them is taken for sure.
    """
    (tokens,) = np.nonzero(rarity.unknown_tokens & (scores.max(axis=0) < _FAIR))
    if len(tokens) != 1:
        return links
    is_left, is_common = is_new & (scores.max(axis=1) < _FAIR), rarity.common_words
    runs = [[*run] for left, run in groupby(range(len(is_left)), is_left.__getitem__) if left]
    telling = [[at for at in run if not is_common[at]] for run in runs]
    runs = [*filter(None, telling)] or (runs if is_new.sum() == 1 else [])
    if len(runs) == 1 and runs[0][-1] - runs[0][0] < _WIDEST_GAP:
        return with_block(links, tokens.tolist(), range(runs[0][0], runs[0][-1] + 1), CERTAIN)
    # Their links to known tokens rest on their places alone.
    return [(i, j, sure) for i, j, sure in links if i == tokens[0] or not is_left[j]]


def align_words(scores: Array) -> list[Link]:
    """Return the links for a `[word, token]` matrix of scores between 0 and 1, in source order.

    Columns and rows are normalised in turn, so that words and tokens that nothing explains are left
    to each other. An alignment HMM in each direction then prefers links that continue others.
    """
    if not scores.size:
        return []
    shares = scores + _FLOOR
    for _ in range(_BALANCING_ROUNDS):
        shares /= shares.sum(axis=0)
        shares /= shares.sum(axis=1, keepdims=True)
    forward, backward = _posteriors(shares), _posteriors(shares.T).T
    both = np.sqrt(forward * backward)
    is_link = both > _LEAST_POSTERIOR
    is_link |= (forward > _LEAST_ONE_WAY) & ~is_link.any(axis=1, keepdims=True)
    is_link |= (backward > _LEAST_ONE_WAY) & ~is_link.any(axis=0)
    confidence = np.where(is_link, np.maximum(both, 0.8 * np.maximum(forward, backward)), 0.0)
    # A weak link is doubtful if its word or its token has a strong link elsewhere.
    rivals = np.maximum.outer(scores.max(axis=1), scores.max(axis=0))
    is_strong = (scores > _STRONG) & (scores > 0.6 * rivals)
    is_taken = np.logical_or.outer(is_strong.any(axis=1), is_strong.any(axis=0))
    confidence[is_taken & (scores < _FAIR)] /= 2
    is_anchor = (both > 0.5) & (scores > _FAIR)
    is_anchor |= is_link & (scores > _WEAK) & (scores >= 0.6 * rivals)
    _fill_gaps(confidence, is_anchor, is_taken)
    tokens, words = np.nonzero(confidence.T)
    sure = confidence[words, tokens].round(2).clip(max=0.99).tolist()
    return [*zip(tokens.tolist(), words.tolist(), sure, strict=True)]


def _fill_gaps(confidence: Array, is_anchor: Array, is_taken: Array) -> None:
    """Link, in place, the few words and tokens that stand between the same two anchor links."""
    words, tokens = np.nonzero(is_anchor)
    anchors = [(-1, -1), *zip(words.tolist(), tokens.tolist(), strict=True), is_anchor.shape]
    is_mostly_explained = is_anchor.any(axis=1).mean() >= 0.5
    for (word, token), (next_word, next_token) in pairwise(anchors):
        rows, columns = slice(word + 1, next_word), slice(token + 1, next_token)
        sizes = next_word - word - 1, next_token - token - 1
        if min(sizes) < 1 or max(sizes) > _WIDEST_GAP or is_anchor[:, columns].any():
            continue
        if (min(sizes) == 1 or is_mostly_explained) and not is_taken[rows, columns].any():
            confidence[rows], confidence[:, columns] = 0, 0
            pattern = np.eye(*sizes) if sizes[0] == sizes[1] else 1
            confidence[rows, columns] = _GAP_CONFIDENCE * pattern


def _posteriors(emissions: Array) -> Array:
    """Return `[step, state]` posteriors by forward-backward, in an HMM that favours jumps of 1."""
    steps, size = emissions.shape
    places = np.arange(-1, size + 1)
    jumps = places - places[:, None]
    weights = np.exp(-_JUMP_DECAY * np.abs(jumps - 1)) + 0.01
    moves = weights[1:-1, 1:-1] / weights[1:-1, 1:].sum(axis=1, keepdims=True)
    before, after = np.empty((steps, size)), np.empty((steps, size))
    reached, ending = weights[0, 1:-1], weights[1:-1, -1]
    for step in range(steps):
        before[step] = reached * emissions[step] / (reached @ emissions[step])
        after[-1 - step] = ending / ending.sum()
        reached, ending = before[step] @ moves, moves @ (after[-1 - step] * emissions[-1 - step])
    posteriors = before * after
    return posteriors / posteriors.sum(axis=1, keepdims=True)


def spelling_similarity(firsts: Sequence[str], seconds: Sequence[str]) -> Array:
    """Return a `[first, second]` matrix, from 0 to 1, of how alike words are spelt.

    It finds cognates by the cosine of their character bigrams. Short words must be equal.
    """
    cosines = np.array([*map(_profile, firsts)]) @ np.array([*map(_profile, seconds)]).T
    return np.clip((cosines - _CHANCE) / (1 - _CHANCE), 0, 1).astype(float)


@lru_cache(1 << 12)
def _profile(word: str) -> Array:
    """Return the unit vector of a word's hashed character bigrams, ignoring case and accents."""
    letters = unicodedata.normalize("NFD", word.lower())
    bare = "^" + "".join(c for c in letters if not unicodedata.combining(c)) + "$"
    pairs = [bare[at : at + 2] for at in range(len(bare) - 1)] if len(bare) > 5 else [bare]
    profile = np.zeros(_BUCKETS, np.float32)
    profile[[zlib.crc32(pair.encode(errors="replace")) % _BUCKETS for pair in pairs]] = 1
    return profile / np.sqrt(profile.sum())

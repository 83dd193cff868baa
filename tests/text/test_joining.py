"""The quick way to join plain prose against the way for any tokens."""

import random

import pytest

from fst_smt.text.placeholders import TIE
from fst_smt.text.raw.conventions import Conventions
from fst_smt.text.raw.joining import join_symbols, join_tokens
from fst_smt.text.raw.tokens import token_of

TEXTS = [*"ab.,?'-\"(«。中5", "Öl", "McCoy", "%s", "<b>", "<space>x", "<tie>", "\\<unk>", "don"]


@pytest.mark.parametrize(
    "conventions", [Conventions(), Conventions(space_before={"?": "\xa0"}, space_after={",": ""})]
)
def test_any_symbols_are_joined_alike(conventions):
    draw = random.Random(0)
    for _ in range(3000):
        texts = draw.choices(TEXTS[:7] if draw.random() < 0.6 else TEXTS, k=draw.randrange(6))
        symbols = [TIE * (draw.random() < 0.3) + t + TIE * (draw.random() < 0.3) for t in texts]
        wanted = join_tokens([*map(token_of, symbols)], conventions)
        assert join_symbols(symbols, conventions) == wanted, symbols

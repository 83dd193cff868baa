"""A simulated translator, and the effort that it takes her to reach the references."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fst_smt.arrays import Ragged
from fst_smt.metrics.counts import edit_distances


@dataclass
class Effort:
    """She keeps what is right of the best suggestion, types one character, and asks again."""

    characters: int = 0
    keystrokes: int = 0
    mouse_actions: int = 0
    edits: int = 0
    lines: int = 0
    seconds: list[float] = field(default_factory=list)  # of each answer to a keystroke

    def translate(self, suggest: Callable[[str], list[str]], reference: str) -> None:
        """`suggest` gives the texts that go on from a prefix."""
        texts, prefix = suggest(""), ""
        self.edits += _distance(texts[0], reference)
        while reference not in texts:
            right = max(_agreement(text, reference) for text in texts)
            self.mouse_actions += right > len(prefix)
            self.keystrokes += 1
            if right == len(reference):  # that keystroke cuts off the rest
                break
            prefix, began = reference[: right + 1], time.perf_counter()
            texts = suggest(prefix)
            self.seconds.append(time.perf_counter() - began)
        self.mouse_actions += 1  # to accept
        self.characters += len(reference)
        self.lines += 1

    def report(self) -> dict[str, float]:
        """Rates are in percent of the references' characters."""
        counts = {
            "ksr": self.keystrokes,
            "mar": self.mouse_actions,
            "ksmr": self.keystrokes + self.mouse_actions,
            "cer": self.edits,
        }
        rates = {name: 100 * count / max(self.characters, 1) for name, count in counts.items()}
        return rates | {"p95_ms": 1000 * float(np.percentile(self.seconds or [0.0], 95))}


def _agreement(text: str, reference: str) -> int:
    pairs = enumerate(zip(text, reference, strict=False))
    return next((at for at, (a, b) in pairs if a != b), min(len(text), len(reference)))


def _distance(text: str, reference: str) -> int:
    wanted = np.array([*map(ord, reference)], np.int32)
    return int(edit_distances(Ragged.of([[*map(ord, text)]]), wanted)[0])

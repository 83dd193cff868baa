"""The effort of a simulated user of interactive translation (Civera, section 6.4.2).

The metrics are the keystroke ratio (KSR), the mouse action ratio (MAR), their sum (KSMR), and the
character error rate (CER) of the first suggestion.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from os.path import commonprefix

import numpy as np

from fst_smt.metrics.counts import edit_distance
from fst_smt.text.subwords import code_points


@dataclass
class Effort:
    """The totals over all lines so far. `seconds` has the response time of each keystroke."""

    characters: int = 0
    keystrokes: int = 0
    mouse_actions: int = 0
    edits: int = 0
    seconds: list[float] = field(default_factory=list)

    def translate(self, suggest: Callable[[str], list[str]], reference: str) -> None:
        """Simulate typing one reference, and add the effort to the totals.

        `suggest` returns whole translations that begin with a prefix. The user keeps the longest
        correct prefix of any of them, types one character, and asks again.
        """
        texts, prefix = suggest(""), ""
        self.edits += int(edit_distance(*(code_points([t]).values for t in (texts[0], reference))))
        while reference not in texts:
            correct = max(len(commonprefix([text, reference])) for text in texts)  # noqa: RUF071
            if correct > len(prefix):
                self.mouse_actions += 1
            self.keystrokes += 1
            if correct == len(reference):  # That keystroke cuts off the rest of the suggestion.
                break
            prefix, began = reference[: correct + 1], time.perf_counter()
            texts = suggest(prefix)
            self.seconds.append(time.perf_counter() - began)
        self.mouse_actions += 1  # The user accepts the translation.
        self.characters += len(reference)

    def report(self) -> dict[str, float]:
        """Return the ratios in percent of reference characters, and the response time's p95."""
        counts = {
            "ksr": self.keystrokes,
            "mar": self.mouse_actions,
            "ksmr": self.keystrokes + self.mouse_actions,
            "cer": self.edits,
        }
        rates = {name: 100 * count / max(self.characters, 1) for name, count in counts.items()}
        return rates | {"p95_ms": 1000 * float(np.percentile(self.seconds or [0.0], 95))}

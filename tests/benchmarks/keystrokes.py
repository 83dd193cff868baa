"""The simulated translator on the first lines of a document, without and with learning.

python tests/benchmarks/keystrokes.py MODEL SRC REF --lines 300
"""

import argparse
import json
import tempfile
from pathlib import Path

from measuring import FSTSMT, measure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("sides", nargs=2, type=Path, metavar="FILE")
    parser.add_argument("--lines", type=int, default=300)
    arguments, reports = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        heads = Path(scratch, "src"), Path(scratch, "ref")
        for side, head in zip(arguments.sides, heads, strict=True):
            head.write_bytes(b"".join(side.read_bytes().splitlines(True)[: arguments.lines]))
        for name, flags in ("plain", []), ("learning", ["--learn"]):
            command = "complete", arguments.model, "--simulate", *heads, "--json", *flags
            run = measure(*FSTSMT, *command)
            reports.append(report := json.loads(run.output))
            figures = ", ".join(f"{key} {value:.4g}" for key, value in report.items())
            print(f"{name}: {figures}; {run}")
    plain, learning = reports
    print(f"KSR is {plain['ksr'] / plain['cer']:.2f} of CER (target: at most 0.5)")
    saved = 1 - learning["ksr"] / plain["ksr"]
    print(f"learning saves {saved:.0%} of the keystrokes (target: 20% in another domain)")


if __name__ == "__main__":
    main()

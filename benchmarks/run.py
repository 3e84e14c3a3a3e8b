"""Run every benchmark, or the named ones, each in a process of its own, and print one table."""

import argparse
import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from _harness import Row, table

HERE = Path(__file__)
NAMES = sorted(path.stem for path in HERE.parent.glob("[a-z]*.py") if path != HERE)


def rows(names: list[str], scale: float) -> Iterator[Row]:
    for name in names:
        command = [sys.executable, HERE.with_stem(name), "--json", f"--scale={scale}"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
            yield from (Row(**json.loads(line)) for line in run.stdout if line.startswith("{"))
        if run.returncode:
            sys.exit(f"the benchmark {name} failed")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the sizes")
    options = parser.parse_args()
    for line in table(rows(options.names or NAMES, options.scale)):
        print(line, flush=True)

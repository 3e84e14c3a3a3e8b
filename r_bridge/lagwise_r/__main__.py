"""`python -m lagwise_r`: the standard suite. It exits with 1 unless every check passes."""

import sys

from lagwise._output.report import Table
from . import RError, crosscheck
from ._report import HEADER
from ._suite import CASES


def main() -> int:
    rows: list[list[object]] = []
    passed = 0
    try:
        for name, case in CASES.items():
            report = crosscheck(case())
            passed += report.passed
            rows += [[name * (k == 0), *row._cells()] for k, row in enumerate(report.rows)]
    except RError as error:
        print(f"lagwise_r: {error}", file=sys.stderr)
        return 2
    print(Table(("check", *HEADER), rows).text())
    print(f"\n{passed} of {len(CASES)} checks passed.")
    return int(passed < len(CASES))


if __name__ == "__main__":
    sys.exit(main())

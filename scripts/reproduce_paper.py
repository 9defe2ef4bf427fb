"""Check the claims of Legacci et al. (2024) and draw their figures. Exits 1 if a claim fails."""

import argparse
import sys
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from paper import claims, figures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("figures"), help="folder for the figures")
    parser.add_argument("--format", choices=["png", "pdf", "svg"], default="png")
    options = parser.parse_args()

    table = Table("", "Claim", "Predicted", "Measured", "", box=box.SIMPLE_HEAD)
    verdicts = []
    for number, check in enumerate([*claims.CLAIMS, claims.rate_of_convergence], 1):
        for finding in check(claims.FULL):
            verdicts.append(finding.holds)
            verdict = {True: "holds", False: "FAILS", None: "observed"}[finding.holds]
            table.add_row(str(number), finding.claim, finding.predicted, finding.measured, verdict)
    Console(width=None if sys.stdout.isatty() else 160, markup=False).print(table)
    for path in figures.draw_all(options.out, options.format):
        print(f"Figure: {path}")
    return int(False in verdicts)


if __name__ == "__main__":
    sys.exit(main())

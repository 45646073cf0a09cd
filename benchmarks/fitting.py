"""How often fitted boxes hold the true parameters: python -m benchmarks.fitting [FAMILY ...]"""

import sys

from tests.samples import FAMILIES, coverage


def main(families):
    print("| Family | n = 10 | n = 50 |\n|---|---|---|")
    for family in families:
        shares = [f"{100 * coverage(family, n, 500, 0.95):.1f} %" for n in (10, 50)]
        print(f"| {family} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(FAMILIES)[:4])

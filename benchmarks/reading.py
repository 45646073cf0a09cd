"""Time and memory to read a data file, against its size: python -m benchmarks.reading"""

import io
import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import numpy as np

from pfbox.data.source import Source


def peak():
    """Megabytes. Linux keeps a parent's peak in `ru_maxrss`, but not in its own record."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(path):
    memory, start = peak(), time.process_time()
    data = Source.open(path).read("x")
    return len(data), time.process_time() - start, peak() - memory


def main():
    print("| Rows | File | CPU time | Memory | Time over `numpy.loadtxt` |\n|---|---|---|---|---|")
    for rows in (10_000, 100_000, 1_000_000):
        values = np.random.default_rng(0).normal(300, 20, rows)
        text = "".join(f"{i},{x:.2f}\n" for i, x in enumerate(values))
        start = time.process_time()
        np.loadtxt(io.StringIO(text), delimiter=",")
        baseline = time.process_time() - start
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "data.csv")
            path.write_text("n,x\n" + text)
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                count, seconds, memory = pool.apply(measure, (path,))
        assert count == rows
        print(
            f"| {rows:,} | {len(text) / 1e6:.2g} MB | {seconds:.2g} s | {memory:.0f} MB "
            f"| {seconds / baseline:.0f} × |"
        )


if __name__ == "__main__":
    main()

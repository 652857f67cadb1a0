"""The Python package against the Rust calls that it makes. It needs the release wheel to be installed.

python benches/peers/package.py
"""

import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import twinstock
from running import ROOT, heading, ours, row, scenario, shown, times


def best(work: Callable[[], object], calls: int) -> float:
    def once() -> float:
        began = time.perf_counter()
        for _ in range(calls):
            work()
        return (time.perf_counter() - began) / calls

    return min(once() for _ in range(7))


def main() -> None:
    heading("Job", "Python", "Rust", "Ratio")
    command = ["cargo", "bench", "--quiet", "--bench", "calls"]
    in_rust = float(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)
    keys, path = twinstock.paper(), scenario("paper")
    jobs: dict[str, Callable[[], object]] = {
        "The paper's example, from its file": lambda: twinstock.solve(path),
        "The same, from a dict": lambda: twinstock.solve(keys),
    }
    for label, job in jobs.items():
        seconds = best(job, 2000)
        row(label, shown(seconds), shown(in_rust), times(seconds / in_rust))

    matrix = twinstock.generator(scenario("size_1e6"))
    with tempfile.TemporaryDirectory() as folder:
        twinstock.export(scenario("size_1e6"), Path(folder, "chain.mtx"))
        solving = ours("solve", Path(folder, "chain.mtx"))
    assembly = ours("solve", scenario("size_1e6"), "--method", "gmres").assembly
    in_rust = assembly + solving.assembly + solving.solve
    seconds = best(lambda: twinstock.solve(matrix, quiet=True).distribution, 1)
    row("size_1e6 as a SciPy matrix", shown(seconds), shown(in_rust), times(seconds / in_rust))


if __name__ == "__main__":
    main()

"""Timed runs of twinstock and of its peers."""

from dataclasses import dataclass
import json
import os
from pathlib import Path
import subprocess
import sys
import time
from typing import Any

import numpy as np

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
PROGRAM = ROOT / "target/release/twinstock"

# Debian's PETSc bindings belong to Debian's Python.
SYSTEM_PYTHON = "/usr/bin/python3"

# Peers stop on a residual, which leaves an L1 error of up to about this.
AGREEMENT = 1e-6


def scenario(name: str) -> Path:
    return ROOT / f"fixtures/scenarios/{name}.toml"


def shown(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.3g}'):,g}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


@dataclass
class Ours:
    """The best of several runs."""

    process: float
    solve: float
    assembly: float
    iterations: int
    swept: int
    states: int


def ours(*arguments: object, runs: int = 7) -> Ours:
    command = [PROGRAM, *map(str, arguments), "--quiet"]
    has_report = arguments[0] in ("solve", "transient")
    seconds: list[float] = []
    reports: list[dict[str, Any]] = []
    for _ in range(runs):
        began = time.perf_counter()
        output = subprocess.run(command + ["--format", "json"] * has_report, check=True, capture_output=True).stdout
        seconds.append(time.perf_counter() - began)
        reports.append((answer := json.loads(output))["solver"] | {"states": answer["states"]} if has_report else {})
    best = lambda name: min(report.get(name) or 0 for report in reports)
    return Ours(min(seconds), best("solve_seconds"), best("assembly_seconds"), best("iterations"), best("states_swept"), best("states"))


def peak_bytes(*arguments: object) -> int:
    """By GNU time, since a child of this process would count this process's memory too."""
    command = ["/usr/bin/time", "--format=%M", PROGRAM, *map(str, arguments)]
    return 1024 * int(subprocess.run(command, check=True, capture_output=True).stderr.split()[-1])


@dataclass
class Theirs:
    name: str
    seconds: float
    answer: np.ndarray


@dataclass
class Bench:
    scratch: Path
    time_limit: float

    def distribution(self, *arguments: object) -> np.ndarray:
        ours(*arguments, "--distribution", self.scratch / "ours.npy", runs=1)
        return np.load(self.scratch / "ours.npy").ravel()

    def peer(self, name: str, problem: Path, *flags: str) -> Theirs | None:
        """The better of two runs if one is quick, and None if it runs out of time."""
        python = SYSTEM_PYTHON if name.startswith("petsc") else sys.executable
        command = [python, "-B", HERE / "peer.py", name, problem, self.scratch / "peer.npy", *flags]
        # A pinned BLAS kernel would hold the peers back.
        environment = {key: value for key, value in os.environ.items() if not key.startswith("OPENBLAS_")}

        def once() -> float:
            done = subprocess.run(command, capture_output=True, text=True, timeout=self.time_limit, env=environment)
            if done.returncode:
                sys.exit(f"{name} failed on {problem}:\n{done.stderr}")
            return float(done.stdout.split()[-1])

        try:
            seconds = once()
            seconds = min(seconds, once()) if seconds < 3 else seconds
        except subprocess.TimeoutExpired:
            return None
        return Theirs(name, seconds, np.load(self.scratch / "peer.npy"))

    def race(self, label: str, seconds: float, answer: np.ndarray, peers: list[str], problem: Path, *flags: str) -> None:
        """Prints a row for the fastest of the peers that agree with our answer."""
        runs = [run for run in (self.peer(name, problem, *flags) for name in peers) if run]
        distance = lambda run: float(np.abs(run.answer - answer).sum())
        best = min((run for run in runs if distance(run) < AGREEMENT), key=lambda run: run.seconds, default=None)
        order = ", flow order" if flags else ""
        if best:
            row(label, shown(seconds), best.name + order, shown(best.seconds), times(best.seconds / seconds), f"{distance(best):.0e}")
        elif runs:
            row(label, shown(seconds), runs[0].name + order, "disagrees", "-", f"{distance(runs[0]):.0e}")
        else:
            row(label, shown(seconds), peers[0].split("-")[0] + order, f"over {self.time_limit:.0f} s", "-", "-")

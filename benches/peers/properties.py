"""`check` against Storm with its default settings, each as a whole process."""

import json
import math
import subprocess
import sys
import time
from pathlib import Path

from running import PROGRAM, Bench, heading, row, shown, times

# One build serves all the properties.
BY_STORM = """
import json, sys, stormpy
model, properties, constants = sys.argv[1:]
program = stormpy.parse_prism_program(model, prism_compat=True)
asked = stormpy.parse_properties_for_prism_program(open(properties).read(), program)
described, asked = stormpy.preprocess_symbolic_input(program, asked, constants)
options = stormpy.BuilderOptions([one.raw_formula for one in asked] * 2)
options.set_build_all_reward_models()
options.set_build_all_labels()
chain = stormpy.build_sparse_model_with_options(described.as_prism_program(), options)
results = (stormpy.model_checking(chain, one, only_initial_states=True) for one in asked)
print(json.dumps([float(result.at(chain.initial_states[0])) for result in results]))
"""


def timed(command: list[str], time_limit: float) -> tuple[float, str | None]:
    """The seconds, and the output unless the time ran out."""
    began = time.perf_counter()
    try:
        done = subprocess.run(command, capture_output=True, check=True, text=True, timeout=time_limit)
    except subprocess.TimeoutExpired:
        return time_limit, None
    return time.perf_counter() - began, done.stdout


def largest_difference(ours: list[float], theirs: list[float]) -> float:
    return max(abs(a - b) / max(abs(a), abs(b)) if a != b else 0.0 for a, b in zip(ours, theirs, strict=True))


def race(bench: Bench, checks: list[str]) -> None:
    """Each check is MODEL:PROPERTIES:A=1,B=2."""
    heading("Model", "Constants", "States", "twinstock", "Storm", "Ratio", "Largest relative difference")
    ratios = []
    for check in checks:
        model, properties, constants = check.split(":")
        command = [str(PROGRAM), "check", model, properties, "--const", constants, "--quiet", "--format", "json"]
        seconds, output = min(timed(command, 3600) for _ in range(2))
        answer = json.loads(output or "")
        theirs, output = timed([sys.executable, "-c", BY_STORM, model, properties, constants], bench.time_limit)
        values = [float(result["value"]) for result in answer["results"]]
        difference = f"{largest_difference(values, json.loads(output.splitlines()[-1])):.0e}" if output else "-"
        limit = "" if output else "over "
        ratios.append(theirs / seconds)
        cells = (shown(seconds), limit + shown(theirs), limit + times(ratios[-1]), difference)
        row(Path(model).stem, constants, f"{answer['states']:,}", *cells)
    if ratios:
        row("Geometric mean", "", "", "", "", times(math.prod(ratios) ** (1 / len(ratios))), "")

"""The model's variants: against the plain model, against Storm on their export, and `wait` against `transient`."""

import json
import subprocess
import sys
import time
from pathlib import Path

from running import PROGRAM, Bench, heading, ours, row, scenario, shown, times

# Each has about a million states.
OTHERS = {
    "One commodity": ["S1=9999", "s1=2500", "S2=0"],
    "`separate_orders`": ["separate_orders=true"],
    "`servers = 3`": ["servers=3"],
    "`reneging_rate = 0.3`": ["reneging_rate=0.3"],
    "`lead_time_stages = 3`": ["lead_time_stages=3"],
    "`max_customers = inf`": ["N=inf", "S1=24", "S2=24", "s1=6", "s2=6", "lambda=1"],
}

BY_STORM = """
import sys, stormpy
program = stormpy.parse_prism_program(sys.argv[1], prism_compat=True)
program = stormpy.preprocess_symbolic_input(program, [], sys.argv[2])[0].as_prism_program()
names = [reward.name for reward in program.reward_models]
name = "mean_customers" if "mean_customers" in names else names[0]
asked = stormpy.parse_properties_for_prism_program('R{"%s"}=? [ S ]' % name, program)
chain = stormpy.build_model(program, asked)
print(stormpy.model_checking(chain, asked[0]).at(chain.initial_states[0]))
"""


def options(settings: list[str]) -> list[str]:
    return [part for setting in settings for part in ("--set", setting)]


def by_storm(path: Path, time_limit: float, constants: str = "") -> tuple[float, float | None]:
    """The seconds for one measure, building included, and its value unless the time ran out."""
    began = time.perf_counter()
    try:
        done = subprocess.run(
            [sys.executable, "-c", BY_STORM, path, constants], capture_output=True, check=True, timeout=time_limit
        )
    except subprocess.TimeoutExpired:
        return time_limit, None
    return time.perf_counter() - began, float(done.stdout.split()[-1])


def against_storm(bench: Bench) -> None:
    heading("size_1e6 with", "States", "twinstock", "Storm", "Ratio", "Relative difference")
    for label, settings in OTHERS.items():
        model = [str(scenario("size_1e6")), *options(settings)]
        text = bench.scratch / "variant.prism"
        ours("export", *model, text, runs=1)
        solve = [str(PROGRAM), "solve", *model, "--quiet", "--format", "json"]
        answer = json.loads(subprocess.run(solve, check=True, capture_output=True).stdout)
        seconds = ours("solve", *model, runs=3).process
        theirs, value = by_storm(text, bench.time_limit)
        difference = "-" if value is None else f"{abs(value / answer['measures']['mean_customers'] - 1):.0e}"
        limit = "over " if value is None else ""
        row(
            label,
            f"{answer['states']:,}",
            shown(seconds),
            limit + shown(theirs),
            limit + times(theirs / seconds),
            difference,
        )


def race(bench: Bench) -> None:
    heading("size_1e9 with", "Solve", "The plain model", "Ratio")
    plain = ours("solve", scenario("size_1e9"), runs=3).solve
    for key in ("order_up_to", "lost_sales"):
        seconds = ours("solve", scenario("size_1e9"), "--set", f"{key}=true", runs=3).solve
        row(f"`{key}`", shown(seconds), shown(plain), times(seconds / plain))

    heading("size_1e7 at 100 times up to", "`wait`, with its quantiles", "`transient`", "Ratio")
    for last in (1, 10):
        asked = (scenario("size_1e7"), "--times", f"{last / 100}..{last}:{last / 100}")
        waiting, stepping = (ours(command, *asked, runs=2).process for command in ("wait", "transient"))
        row(last, shown(waiting), shown(stepping), times(waiting / stepping))
    against_storm(bench)

    heading("`wait`", "Time", "Against", "Time", "Ratio")
    text = bench.scratch / "size_1e6.prism"
    ours("export", scenario("size_1e6"), text, runs=1)
    as_text, built_in = ours("wait", text, "--count", "m", runs=2).process, ours("wait", scenario("size_1e6"), runs=2).process
    row("size_1e6 as text", shown(as_text), "Its scenario", shown(built_in), times(as_text / built_in))
    # The larger stocks give as many states as the chain that follows a customer has. The time is the highest quantile.
    model = [scenario("size_1e5"), *options(["servers=3", "reneging_rate=0.3"])]
    wait = ours("wait", *model, runs=1).process
    course = ours("transient", *model, *options(["S1=219", "S2=219"]), "--times", "11.4", runs=1).process
    row("size_1e5, 3 servers, reneging", shown(wait), "`transient` on 1.9 million states", shown(course), times(wait / course))

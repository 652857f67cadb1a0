"""Text models: solving and building against Storm, and a batch against the built-in model's."""

import json
import subprocess
import time
from pathlib import Path

import stormpy
from running import PROGRAM, ROOT, Bench, heading, ours, peak_bytes, row, scenario, shown, times
from variants import by_storm

MOST_ASSEMBLED = 20_000_000


def export(path: Path, *settings: str) -> Path:
    options = [part for setting in settings for part in ("--set", setting)]
    subprocess.run([PROGRAM, "export", scenario("paper"), path, "--quiet", *options], check=True)
    return path


def build_by_storm(path: Path, constants: str) -> tuple[int, float]:
    """The states and the seconds, with every reward and label."""
    began = time.perf_counter()
    program = stormpy.parse_prism_program(str(path), prism_compat=True)
    described, _ = stormpy.preprocess_symbolic_input(program, [], constants)
    options = stormpy.BuilderOptions()
    options.set_build_all_reward_models()
    options.set_build_all_labels()
    chain = stormpy.build_sparse_model_with_options(described.as_prism_program(), options)
    return chain.nr_states, time.perf_counter() - began


def blocks(bench: Bench, models: list[str]) -> None:
    """Whole processes. Ours finds every measure, and Storm the first reward. The matrix is left out where it is too large."""
    heading("Model", "States", "In blocks", "Peak memory", "As a matrix", "Peak memory", "Storm", "Ratio")
    texts = [bench.scratch / f"size_1e{power}.prism" for power in (7, 8, 9)]
    for text in texts:
        ours("export", scenario(text.stem), text, runs=1)
    for model in [*map(str, texts), *models]:
        path, _, constants = model.partition(":")
        solve = ("solve", path, *(["--const", constants] if constants else []))
        run = ours(*solve, runs=1)
        cells = [Path(model).name, f"{run.states:,}", shown(run.process), f"{peak_bytes(*solve) / 1e6:,.0f} MB"]
        if run.states <= MOST_ASSEMBLED:
            assembled = (*solve, "--storage", "matrix")
            theirs, value = by_storm(Path(path), bench.time_limit, constants)
            limit = "over " if value is None else ""
            cells += [shown(ours(*assembled, runs=1).process), f"{peak_bytes(*assembled) / 1e6:,.0f} MB"]
            cells += [limit + shown(theirs), limit + times(theirs / run.process)]
        row(*cells)


def unlimited(bench: Bench) -> None:
    """Whole processes, against the same text with its unlimited constant set to the cut that was chosen."""
    heading("Model", "States", "Unlimited", "Capped by hand", "Ratio")
    folder = ROOT / "fixtures/unlimited"
    queue = bench.scratch / "long_queue.prism"
    queue.write_text((folder / "queue.prism").read_text().replace("pow(1.05, n)", "1"))
    cases = [
        (folder / "map_queue.prism", "K", []),
        (folder / "orbit.prism", "K", []),
        (queue, "K", ["--set", "load=0.999"]),
        (folder / "retrials.prism", "orbit_size", ["--const", "S1=6,S2=6,s1=2,s2=2"]),
        (folder / "retrials.prism", "orbit_size", []),
    ]
    for path, constant, options in cases:
        solve = ["solve", str(path), *options, "--set"]
        command = [str(PROGRAM), *solve, f"{constant}=inf", "--quiet", "--format", "json"]
        answer = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        [(_, cut)] = answer["truncation"]["ranges"].values()
        free, capped = (ours(*solve, f"{constant}={value}", runs=5).process for value in ("inf", cut))
        label = " ".join([path.stem, *options[1:]])
        row(label, f"{answer['states']:,}", shown(free), shown(capped), times(free / capped))


def race(bench: Bench, models: list[str]) -> None:
    """Each model is PATH or PATH:A=1,B=2. Our time includes the copy of the matrix that the solver makes."""
    stormpy.set_loglevel_error()
    heading("Model", "States", "twinstock", "Storm", "Ratio")
    paper = export(bench.scratch / "paper_99.prism", "S1=99", "S2=99", "N=99")
    for model in [str(paper), *models]:
        path, _, constants = model.partition(":")
        seconds = ours("solve", path, *(["--const", constants] if constants else []), "--storage", "matrix", runs=3).assembly
        states, theirs = build_by_storm(Path(path), constants)
        row(Path(model).name, f"{states:,}", shown(seconds), shown(theirs), times(theirs / seconds))

    heading("A batch of 2,000 rates", "As text", "Built in", "Ratio")
    grid = ["--vary", "lambda=0.1..5:0.1", "--vary", "beta=0.1..4:0.1", "--force", "-o", bench.scratch / "rates.csv"]
    inputs = [export(bench.scratch / "paper.prism"), scenario("paper")]
    text, built_in = (ours("batch", path, *grid, runs=3).process for path in inputs)
    row("The paper's model", shown(text), shown(built_in), times(text / built_in))

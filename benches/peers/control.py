"""`control` against an assembled solve, and against Storm and mdpsolver on the uniformised model."""

import json
import subprocess
import time

import mdpsolver
import stormpy
from running import PROGRAM, ROOT, Bench, heading, ours, row, shown, times

ORDERS = ROOT / "fixtures/control/orders.prism"
DECIDED = ["--decide", "order", "--decide", "admit"]
ACCURACY = 1e-6


def uniformised(stock: int, room: int) -> tuple[str, float]:
    """orders.prism as a decision process in discrete time, and its rate of steps. Its rewards are by the unit of time."""
    rate = 1.02 * (1 + 6 + 1.4 * stock + 0.5)
    commands, rewards = [], []
    for order, admit in ((order, admit) for order in ("false", "true") for admit in ("false", "true")):
        ordered, enters = f"(o|{order})", f"(m<{room}&{admit})"
        moves = {
            f"({enters}?1:0)": f"(m'=min(m+1,{room}))&(o'={ordered})",
            f"({enters}?0:1)": f"(o'={ordered})",
            "(m>0&i>0?(k=0?5:3.5):0)": f"(i'=max(i-1,0))&(m'=max(m-1,0))&(o'={ordered})",
            "(m>0&k>0?(i>0?1.8:6):0)": f"(k'=max(k-1,0))&(m'=max(m-1,0))&(o'={ordered})",
            "0.6*i": f"(i'=max(i-1,0))&(o'={ordered})",
            "0.8*k": f"(k'=max(k-1,0))&(o'={ordered})",
            f"({ordered}?0.5:0)": f"(i'={stock})&(k'={stock})&(o'=false)",
        }
        updates = [f"{chance}/{rate}:{update}" for chance, update in moves.items()] + [f"1-({'+'.join(moves)})/{rate}:true"]
        commands.append(f"[{order}_{admit}] true -> {' + '.join(updates)};")
        rewards.append(f"[{order}_{admit}] true : 1.1*i + 1.1*k + 35*m + ({ordered}?10:0) + ({enters}?0:40);")
    variables = f"o : bool; i : [0..{stock}] init {stock}; k : [0..{stock}] init {stock}; m : [0..{room}];"
    return f'mdp module shop {variables} {" ".join(commands)} endmodule rewards "cost" {" ".join(rewards)} endrewards', rate


def by_peers(bench: Bench, stock: int, room: int, right: float) -> dict[str, tuple[float, float]]:
    """The seconds of each one's solve, without the building, and its relative error."""
    path = bench.scratch / "orders.nm"
    path.write_text(uniformised(stock, room)[0])
    program = stormpy.parse_prism_program(str(path))
    asked = stormpy.parse_properties_for_prism_program('R{"cost"}min=? [ LRA ]', program)
    process = stormpy.build_model(program, asked)
    began = time.perf_counter()
    value = stormpy.model_checking(process, asked[0], only_initial_states=True).at(process.initial_states[0])
    found = {"Storm": (time.perf_counter() - began, abs(value / right - 1))}

    matrix, costs = process.transition_matrix, process.reward_models["cost"].state_action_rewards
    groups = [range(matrix.get_row_group_start(state), matrix.get_row_group_end(state)) for state in range(process.nr_states)]
    peer = mdpsolver.model()
    peer.mdp(
        rewards=[[-costs[choice] for choice in group] for group in groups],
        tranMatProbs=[[[entry.value() for entry in matrix.get_row(choice)] for choice in group] for group in groups],
        tranMatColumns=[[[entry.column for entry in matrix.get_row(choice)] for choice in group] for group in groups],
    )
    began = time.perf_counter()
    peer.solve(criterion="average", tolerance=ACCURACY * right)
    seconds = time.perf_counter() - began
    # It gives relative values, from which one step in any state shows the mean.
    values = peer.getValueVector()
    step = min(costs[choice] - sum(entry.value() * values[entry.column] for entry in matrix.get_row(choice)) for choice in groups[0])
    return found | {"mdpsolver": (seconds, abs((step + values[0]) / right - 1))}


def race(bench: Bench) -> None:
    heading("orders.prism", "States", "`control`", "Against", "Time", "Ratio", "Its relative error")
    for stock, room in ((99, 49), (49, 19)):
        model = [str(ORDERS), "--const", f"S1={stock},S2={stock},N={room}"]
        command = [str(PROGRAM), "control", *model, *DECIDED, "--quiet", "--format", "json"]
        rule = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        seconds = ours("control", *model, *DECIDED, runs=2).process
        first = (model[2], f"{rule['states']:,}", shown(seconds))
        if stock == 99:
            solve = ours("solve", *model, "--storage", "matrix", runs=3).process
            row(*first, "An assembled solve", shown(solve), f"{times(seconds / solve)} solves", "")
        else:
            for name, (theirs, error) in by_peers(bench, stock, room, rule["objective"]).items():
                row(*first, name, shown(theirs), times(theirs / seconds), f"{error:.0e}")

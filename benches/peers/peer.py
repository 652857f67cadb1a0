"""Runs one peer on one problem, saves its answer as .npy, and prints the seconds that it took.

Building the peer's input is not timed, except where that is the task.
"""

import argparse
from collections.abc import Callable
from functools import partial
import glob
from pathlib import Path
import sys
import time

import numpy as np
from scipy import io, sparse
from scipy.sparse import linalg

import problems

ACCURACY = 1e-12
MOST_ITERATIONS = 20_000

Task = Callable[[], np.ndarray]


def petsc(method: str, preconditioner: str, theta: sparse.csr_matrix) -> Task:
    # Debian installs the bindings outside the module path.
    sys.path += glob.glob("/usr/lib/petscdir/*/*-real/lib/python3/dist-packages")
    from petsc4py import PETSc

    balance = (-theta).T.tocsr()
    operator = PETSc.Mat().createAIJWithArrays(balance.shape, (balance.indptr, balance.indices, balance.data))
    states = theta.shape[0]

    def task() -> np.ndarray:
        # PETSc does best on the singular system, from a uniform start.
        answer, zero = operator.createVecs()
        answer.set(1 / states)
        solver = PETSc.KSP().create()
        solver.setOperators(operator)
        solver.setType(method)
        solver.pc.setType(preconditioner)
        solver.setPCSide(PETSc.PC.Side.RIGHT)
        solver.setInitialGuessNonzero(True)
        # A Euclidean residual under this has an L1 norm under ACCURACY times the largest exit rate.
        residual = ACCURACY * balance.diagonal().max() / states**0.5
        solver.setTolerances(0, residual, 1e30, MOST_ITERATIONS)
        solver.solve(zero, answer)
        return answer.getArray() / answer.sum()

    return task


def storm(theta: sparse.csr_matrix) -> Task:
    import stormpy

    options = {"method": "gmres", "precond": "ilu", "restart": 50, "precision": ACCURACY, "maxiter": MOST_ITERATIONS}
    stormpy.set_settings(["--eqsolver", "gmm++", *(word for name, value in options.items() for word in (f"--gmm++:{name}", str(value)))])
    theta.sort_indices()
    entries, states = theta.tocoo(), theta.shape[0]
    moves = entries.data > 0
    rates = stormpy.SparseMatrixBuilder(states, states, int(moves.sum()))
    rates.add_next_values(*(part[moves].tolist() for part in (entries.row, entries.col, entries.data)), [])
    labeling = stormpy.StateLabeling(states)
    labeling.add_label("init")
    labeling.set_states("init", stormpy.BitVector(states, [0]))
    model = stormpy.SparseCtmc(stormpy.SparseModelComponents(rates.build(), labeling, rate_transitions=True))
    return lambda: np.array(stormpy.compute_steady_state_distribution(stormpy.Environment(), model).get_values())


def summing_to_one(theta: sparse.csr_matrix) -> tuple[sparse.csr_matrix, np.ndarray]:
    """The balance equations, with the last replaced by the total."""
    states = theta.shape[0]
    return sparse.vstack([theta.T.tocsr()[:-1], sparse.csr_matrix(np.ones(states))]).tocsr(), np.eye(1, states, states - 1)[0]


def pardiso(theta: sparse.csr_matrix) -> Task:
    import pypardiso

    return partial(pypardiso.spsolve, *summing_to_one(theta))


def superlu(theta: sparse.csr_matrix) -> Task:
    equations, total = summing_to_one(theta)
    # A dense column fills in far less than a dense row, so the transpose is factored.
    return lambda: linalg.splu(equations.T).solve(total, trans="T")


SOLVERS: dict[str, Callable[[sparse.csr_matrix], Task]] = {
    "storm": storm,
    "pardiso": pardiso,
    "superlu": superlu,
    **{f"petsc-{method}-{pc}": partial(petsc, method, pc) for method in ("gmres", "bcgs") for pc in ("ilu", "sor")},
}


def assembly(path: Path) -> Task:
    return lambda: problems.generator(path).diagonal()


def reading(path: Path) -> Task:
    return lambda: np.array(io.mmread(path).shape)


def table_1(path: Path) -> Task:
    paper = problems.read_scenario(path)
    policies = [paper | {"reorder_level_1": first, "reorder_level_2": second} for first in range(1, 8) for second in range(1, 8)]
    solves = [superlu(problems.inventory(policy)) for policy in policies]
    return lambda: np.array([solve() for solve in solves])


def time_50(path: Path) -> Task:
    scenario = problems.read_scenario(path)
    flow = 50 * problems.inventory(scenario).T.tocsr()
    start = np.eye(1, flow.shape[0], flow.shape[0] - 1 - int(scenario["max_customers"]))[0]
    return lambda: linalg.expm_multiply(flow, start)


OTHER_TASKS: dict[str, Callable[[Path], Task]] = {task.__name__: task for task in (assembly, reading, table_1, time_50)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=[*SOLVERS, *OTHER_TASKS])
    parser.add_argument("problem", type=Path)
    parser.add_argument("answer", type=Path)
    parser.add_argument("--flow-order", action="store_true")
    arguments = parser.parse_args()
    order = problems.flow_order(problems.read_scenario(arguments.problem)) if arguments.flow_order else None
    if arguments.peer in OTHER_TASKS:
        task = OTHER_TASKS[arguments.peer](arguments.problem)
    else:
        theta = problems.generator(arguments.problem)
        task = SOLVERS[arguments.peer](theta if order is None else theta[order][:, order])
    began = time.perf_counter()
    answer = task()
    print(time.perf_counter() - began)
    np.save(arguments.answer, answer if order is None else answer[np.argsort(order)])


if __name__ == "__main__":
    main()

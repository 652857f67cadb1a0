"""The problems as SciPy matrices, built without any of twinstock's code."""

from functools import reduce
from pathlib import Path
import tomllib

import numpy as np
from scipy import io, sparse

Scenario = dict[str, float]


def read_scenario(path: Path) -> Scenario:
    return tomllib.loads(path.read_text())


def with_diagonal(rates: sparse.spmatrix) -> sparse.csr_matrix:
    rates = sparse.csr_matrix(rates)
    rates.eliminate_zeros()
    return sparse.csr_matrix(rates - sparse.diags(rates @ np.ones(rates.shape[0])))


def move(weights: np.ndarray, step: int) -> sparse.spmatrix:
    """One axis of an event: level j goes to j + step, weighted by weights[j]."""
    return sparse.diags(weights.astype(float)) @ sparse.eye(weights.size, k=step)


def events(*all_factors: tuple[sparse.spmatrix, ...]) -> sparse.csr_matrix:
    """The generator of events that are each a Kronecker product over the axes."""
    product = lambda left, right: sparse.kron(left, right, format="csr")
    return with_diagonal(sum(reduce(product, factors) for factors in all_factors))


def levels(scenario: Scenario) -> list[np.ndarray]:
    return [np.arange(int(scenario[key]) + 1) for key in ("capacity_1", "capacity_2", "max_customers")]


def inventory(scenario: Scenario) -> sparse.csr_matrix:
    one, two, queue = levels(scenario)
    stay = lambda axis: sparse.eye(axis.size)
    fall = lambda axis: move(axis > 0, -1)
    share = scenario["demand_share_1"]

    def refill(axis: np.ndarray, key: str) -> sparse.spmatrix:
        return move(axis <= scenario[key], int(axis[-1] - scenario[key]))

    return events(
        (stay(one), stay(two), scenario["arrival_rate"] * move(queue >= 0, 1)),
        (move(one * scenario["perish_rate_1"], -1), stay(two), stay(queue)),
        (stay(one), move(two * scenario["perish_rate_2"], -1), stay(queue)),
        (fall(one), move(np.where(two == 0, 1, share), 0), scenario["service_rate_1"] * fall(queue)),
        (move(np.where(one == 0, 1, 1 - share), 0), fall(two), scenario["service_rate_2"] * fall(queue)),
        (refill(one, "reorder_level_1"), refill(two, "reorder_level_2"), scenario["replenish_rate"] * stay(queue)),
    )


def flow_order(scenario: Scenario) -> np.ndarray:
    """The states with stocks falling and the queue rising, which suits a sweep best."""
    shape = [axis.size for axis in levels(scenario)]
    return np.arange(np.prod(shape)).reshape(shape)[::-1, ::-1].ravel()


def generator(path: Path) -> sparse.csr_matrix:
    if path.suffix == ".toml":
        return inventory(read_scenario(path))
    matrix = sparse.csr_matrix(io.mmread(path))
    return with_diagonal(matrix - sparse.diags(matrix.diagonal()))

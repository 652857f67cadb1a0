"""General chains that mix slowly: the race against the best of PETSc and PARDISO, and growth with size."""

import subprocess
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import product
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import problems
from running import AGREEMENT, Bench, heading, ours, peak_bytes, row, scenario, shown, times
from scipy import io, sparse

# A peer that needs more than this counts as needing this.
PEER_SECONDS = 30.0

# Seconds that a peer may spend on starting and on reading the chain.
LOADING_SECONDS = 4.0

PEERS = ["petsc-bcgs-ilu", "pardiso", "petsc-bcgs-sor", "petsc-gmres-ilu", "petsc-gmres-sor"]


def line(up: np.ndarray, down: np.ndarray) -> sparse.spmatrix:
    return sparse.diags([up, down], [1, -1])


def side_by_side(*parts: sparse.spmatrix) -> sparse.spmatrix:
    return reduce(lambda first, second: sparse.kronsum(second, first), parts)


def two_queues(room: int) -> sparse.spmatrix:
    service = np.ones(room - 1)
    return side_by_side(line(0.999 * service, service), line(1.001 * service, service))


def ring(customers: int, mean_services: list[float]) -> sparse.spmatrix:
    """A closed network of stations that pass their customers round."""
    others = product(range(customers + 1), repeat=len(mean_services) - 1)
    states = [(customers - sum(queues), *queues) for queues in others if sum(queues) <= customers]
    numbers = {state: number for number, state in enumerate(states)}

    def moves() -> Iterator[tuple[float, int, int]]:
        for state, number in numbers.items():
            for station, mean in enumerate(mean_services):
                if state[station]:
                    after = list(state)
                    after[station] -= 1
                    after[(station + 1) % len(state)] += 1
                    yield 1 / mean, number, numbers[tuple(after)]

    rates, sources, targets = zip(*moves(), strict=True)
    return sparse.coo_matrix((rates, (sources, targets)))


def repairable() -> sparse.spmatrix:
    """Sixteen parts that rarely fail, with repair rates over eight decades."""
    random = np.random.default_rng(0)
    repairs = 10 ** random.uniform(-4, 4, (16, 1))
    failures = repairs * 10 ** random.uniform(-3.5, -2.5, (16, 1))
    return side_by_side(*map(line, failures, repairs))


def fast_and_slow() -> sparse.spmatrix:
    """Four chemical species, of which two live 10^5 times shorter."""
    counts = np.arange(1.0, 14)
    means_and_speeds = [(4.0, 1), (5.0, 1e5), (3.0, 1), (4.0, 1e5)]
    return side_by_side(*(speed * line(np.full(13, mean), counts) for mean, speed in means_and_speeds))


def shuffled() -> sparse.spmatrix:
    theta = problems.generator(scenario("size_1e5"))
    order = np.random.default_rng(0).permutation(theta.shape[0])
    return theta[order][:, order]


CHAINS: dict[str, Callable[[], sparse.spmatrix]] = {
    "two_queues": lambda: two_queues(700),
    "ring_of_3": lambda: ring(1200, [1, 0.995, 1.002]),
    "ring_of_4": lambda: ring(120, [1, 0.99, 1, 1.01]),
    "repairable": repairable,
    "fast_and_slow": fast_and_slow,
    "paper_order": lambda: problems.generator(scenario("size_1e6")),
    "shuffled": shuffled,
}


def write(rates: sparse.spmatrix, path: Path) -> Path:
    io.mmwrite(path, problems.with_diagonal(rates - sparse.diags(rates.diagonal())), symmetry="general")
    return path


def our_seconds(*arguments: object) -> float:
    """With the ordering and all set-up, and without reading."""
    runs = [ours("solve", *arguments, runs=1) for _ in range(5)]
    return min(run.solve + run.assembly for run in runs)


def best_peer(bench: Bench, path: Path, answer: np.ndarray) -> tuple[str, float]:
    best = ("none", PEER_SECONDS)
    for name in PEERS:
        # A peer is stopped once it cannot win.
        run = Bench(bench.scratch, best[1] + LOADING_SECONDS).peer(name, path)
        if run and run.seconds < best[1] and np.abs(run.answer - answer).sum() < 100 * AGREEMENT:
            best = (name, run.seconds)
    return best


def race(bench: Bench, paths: list[Path]) -> None:
    heading("Chain", "States", "twinstock", "Best peer", "Its time", "Ratio")
    own = (write(build(), bench.scratch / f"{name}.mtx") for name, build in CHAINS.items())
    ratios = []
    for path in [*own, *paths]:
        answer = bench.distribution("solve", path)
        seconds = our_seconds(path)
        peer, theirs = best_peer(bench, path, answer)
        ratios.append(theirs / seconds)
        row(path.name.split(".")[0], f"{answer.size:,}", shown(seconds), peer, shown(theirs), times(ratios[-1]))
    row("Geometric mean", "", "", "", "", times(geometric_mean(ratios)))

    heading("size_1e6", "Solve", "With assembly")
    solves: dict[str, list[object]] = {
        "From a file": [bench.scratch / "paper_order.mtx"],
        "As a scenario, by `gmres`": [scenario("size_1e6"), "--method", "gmres"],
    }
    for label, arguments in solves.items():
        row(label, shown(ours("solve", *arguments).solve), shown(our_seconds(*arguments)))


def growth(bench: Bench) -> None:
    heading("two_queues", "Solve", "Peak memory", "Assembled matrix")
    for room in (700, 2214):
        rates = two_queues(room)
        path = write(rates, bench.scratch / "queues.mtx")
        states = room * room
        matrix_bytes = 36 * states + 12 * rates.count_nonzero()
        peak = peak_bytes("solve", path, "--quiet")
        row(f"{states:,} states", shown(our_seconds(path)), f"{peak / 1e6:.0f} MB", f"{matrix_bytes / 1e6:.0f} MB")


def proofs(paths: list[Path]) -> None:
    """Each CHAIN.mtx.gz with the rewards beside it, which are named CHAIN.REWARD.txt."""
    heading("Reward", "With `--certify`", "In solves")
    for path in paths:
        for reward in sorted(path.parent.glob(f"{path.name.split('.')[0]}.*.txt")):
            try:
                seconds = our_seconds(path, "--reward", reward, "--certify")
                row(reward.stem, shown(seconds), times(seconds / our_seconds(path)))
            except subprocess.CalledProcessError:
                row(reward.stem, "no narrow interval", "-")

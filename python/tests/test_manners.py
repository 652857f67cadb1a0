"""Bad input, threads, processes and signals."""

import math
import multiprocessing
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import twinstock
from scipy import sparse
from twinstock import InputError, NoAnswer

PAPER = twinstock.paper()
PAIR = [[-1, 1], [2, -2]]


def damaged():
    matrix = sparse.csr_array(np.array(PAIR))
    matrix.indices[1] = -7
    return matrix


@pytest.mark.parametrize(
    ("model", "options", "error", "words"),
    [
        (PAPER, {"arival_rate": 1}, InputError, "arrival_rate"),
        (PAPER, {"arrival_rate": math.nan}, InputError, "arrival_rate"),
        ({**PAPER, "arrival_rate": math.nan}, {}, InputError, "arrival_rate"),
        (PAPER, {"arrival_rate": [1]}, TypeError, "arrival_rate"),
        (PAPER, {"tolerance": "small"}, TypeError, "tolerance"),
        (PAPER, {"threads": 0}, InputError, "threads"),
        (PAPER, {"S1": 999, "S2": 999, "method": "gmres", "memory_limit": "1M"}, InputError, "memory"),
        ("missing.toml", {}, InputError, "missing.toml"),
        ("ctmc module m x:[0..1]; [] y=0 -> 1:true; endmodule", {}, InputError, "`y`"),
        (None, {}, TypeError, "NoneType"),
        (np.ones((2, 3)), {}, InputError, "square"),
        (np.ones((0, 0)), {}, InputError, "no states"),
        ([[math.nan, 1], [1, -1]], {}, InputError, "finite"),
        ([[1, -1], [1, -1]], {}, InputError, "negative"),
        (np.array(PAIR).T, {}, InputError, "transpose=True"),
        (np.array(PAIR) * 1j, {}, TypeError, "real"),
        (damaged(), {}, InputError, "out of range"),
        (PAIR, {"reward": [1, 2, 3]}, InputError, "reward"),
        (PAIR, {"reward": [1, math.nan]}, InputError, "reward"),
        (PAIR, {"reward": pd.Series({1: 5, 0: 7})}, InputError, "labels"),
        (pd.DataFrame(PAIR, index=["a", "b"], columns=["b", "c"]), {}, InputError, "labels"),
        (PAIR, {"initial": [0.5, 0.6]}, InputError, "sum"),
    ],
)
def test_bad_input_is_named(model, options, error, words):
    with pytest.raises(error, match=words):
        twinstock.solve(model, **options)


@pytest.mark.parametrize(
    ("question", "options"),
    [
        ("optimize", {"minimize": 3}),
        ("optimize", {"require": [3]}),
        ("optimize", {"exhaustive": "yes"}),
        ("optimize", {"vary": pd.DataFrame({"s1": [1]})}),
        ("batch", {"shard": (1, 2)}),
        ("batch", {"keep": [0]}),
        ("batch", {"output": 2.5}),
        ("batch", {"force": 1}),
        ("batch", {"cases": 3}),
        ("compare", {"methods": [None]}),
        ("solve", {"set": 3}),
    ],
)
def test_a_wrong_type_is_named_by_its_argument(question, options):
    with pytest.raises(TypeError, match=f"^`{next(iter(options))}` must be"):
        getattr(twinstock, question)(PAPER, **options)


@pytest.mark.parametrize("value", [4, 0.5, "1/2"])
@pytest.mark.parametrize(
    ("question", "name"),
    [
        *(("solve", name) for name in ("threads", "tolerance", "start", "mean", "reward", "set", "certify")),
        ("transient", "times"),
        ("transient", "measure"),
        ("generator", "quiet"),
        ("batch", "output"),
        ("compare", "time_limit"),
    ],
)
def test_a_keyword_that_is_also_a_constant_is_refused(question, name, value):
    with pytest.raises(InputError, match=f'set={{"{name}"'):
        getattr(twinstock, question)(lamp(name), **{name: value})


def lamp(rate):
    return f"""ctmc const double {rate} = 1; module m on:bool; [] true -> (on ? 1 : {rate}) : (on'=!on); endmodule
        label "lit" = on;"""


def test_set_tells_the_constant_from_the_option():
    found = twinstock.solve(lamp("threads"), set={"threads": 4}, threads=1)
    assert (found.measures["lit"], found.solver.threads) == (pytest.approx(0.8), 1)
    with pytest.raises(InputError, match="set="):
        twinstock.check(lamp("r"), "const double start = 1; P=? [ F>=start on ]", start=0)


def test_a_missing_answer_has_its_status():
    for status, ask in {
        "not_unique": lambda: twinstock.solve(np.zeros((2, 2))),
        "not_converged": lambda: twinstock.solve(PAPER, method="power", max_iterations=3),
        "unstable": lambda: twinstock.solve(PAPER, max_customers=math.inf, arrival_rate=50),
        "infeasible": lambda: twinstock.optimize(PAPER, require="total_cost<1"),
    }.items():
        with pytest.raises(NoAnswer) as caught:
            ask()
        assert pickle.loads(pickle.dumps(caught.value)).status == status
    assert caught.value.result.closest.objective == pytest.approx(37.6034, abs=1e-4)


def test_sets_and_labels_are_not_misread():
    ring = np.roll(np.eye(3), 1, axis=1) - np.eye(3)
    assert twinstock.passage(ring, [False, False, True]).mean_time == pytest.approx(2)
    for unclear in ([0, 0, 1], [False, True]):
        with pytest.raises(InputError, match="mask"):
            twinstock.passage(ring, unclear)
    start = pd.Series({"stock_2": 3, "stock_1": 5, "customers": 1})
    assert twinstock.transient(PAPER, [0], start=start).measures["mean_stock_1"] == [5]


def test_threads_share_one_distribution():
    found = solved(200)
    with ThreadPoolExecutor(3) as threads:
        assert all(own is found.distribution for own in threads.map(lambda _: found.distribution, range(3)))


def test_a_warning_points_at_the_call():
    with pytest.warns(twinstock.TwinstockWarning, match="discrete") as caught:
        twinstock.solve([[0, 1], [1, 0]])
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("question", "arguments"),
    [("solve", ()), ("transient", ([1],)), ("passage", (1,)), ("check", ('P=? [ F "init" ]',)), ("compare", ())],
)
def test_a_result_keeps_each_warning_that_was_given(question, arguments):
    with pytest.warns(twinstock.TwinstockWarning, match="discrete") as caught:
        found = getattr(twinstock, question)([[0, 1], [1, 0]], *arguments)
    assert pickle.loads(pickle.dumps(found)).warnings == [str(caught[0].message)] and len(caught) == 1
    assert getattr(twinstock, question)(PAIR, *arguments).warnings == []


def solved(size):
    return twinstock.solve(PAPER, capacity_1=size, capacity_2=size)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_threads_and_processes_agree(method):
    sizes = [15, 200, 15, 200]
    with ThreadPoolExecutor(3) as threads:
        expected = [solved(15), *threads.map(solved, sizes[1:])]
    with multiprocessing.get_context(method).Pool(2) as processes:
        found = processes.map_async(solved, sizes).get(timeout=120)
    for own, other in zip(expected, found):
        assert own.measures == other.measures and np.array_equal(own.distribution, other.distribution)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_long_work_shows_progress_and_stops_on_ctrl_c():
    script = """
import signal, twinstock
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    twinstock.solve(twinstock.paper(), S1=10**6, S2=10**6)
except KeyboardInterrupt:
    print(twinstock.solve(twinstock.paper(), S1=200, S2=200).status)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=-1, stderr=-1, text=True) as child:
        try:
            assert child.stderr.readline().startswith("twinstock: ")
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "converged\n"
        finally:
            child.kill()


def test_storage_chooses_how_a_text_model_is_held():
    text = """ctmc module m a : [0..30]; b : [0..30];
      [] a<30 -> 1 : (a'=a+1); [] a>0 -> 2 : (a'=a-1); [] b<30 -> 1 : (b'=b+1); [] b>0 -> 3 : (b'=b-1);
    endmodule rewards "b" true : b; endrewards"""
    for storage in ("matrix", "blocks"):
        solution = twinstock.solve(text, storage=storage)
        assert solution.solver.storage == storage
        assert solution.measures["b"] == pytest.approx(0.5, rel=1e-9)

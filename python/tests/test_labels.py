"""Labels are the states' names. The chain's law is (8, 4, 1) / 13, by the balance of neighbours."""

import io

import numpy as np
import pandas as pd
import pytest
import twinstock
from twinstock import InputError

Q = [[-1, 1, 0], [2, -3, 1], [0, 4, -4]]
TURN = [2, 0, 1]
LABELS = [
    [0, 1, 2],
    [1, 2, 3],
    [0.5, 1.0, -1.5],
    ["a", "b, c", 'd"'],
    pd.MultiIndex.from_tuples([(0, 0), (0, 1), (1, 0)], names=["x", "y"]),
    pd.date_range("2020-01-01", periods=3),
]
WARD = ",ward,icu,home,dead\nward,-0.36,0.1,0.25,0.01\nicu,0.15,-0.2,0,0.05\nhome,0,0,0,0\ndead,0,0,0,0\n"


def frame(labels):
    return pd.DataFrame(Q, index=labels, columns=labels)


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("columns", [TURN, [1, 0, 2]])
def test_labels_decide_whatever_the_order(labels, columns):
    chain = frame(labels).iloc[TURN, columns]
    first, second, third = labels
    costs = pd.Series([0, 10, 20], index=labels)
    for reward in (costs, costs[::-1].to_frame(), costs.to_frame().T, {third: 20, second: 10}, [20, 0, 10]):
        assert twinstock.solve(chain, reward=reward).measures == pytest.approx({"reward": 60 / 13})
    both = twinstock.solve(chain, reward=pd.DataFrame({"cost": costs, "twice": 2 * costs}))
    assert both.measures == pytest.approx({"cost": 60 / 13, "twice": 120 / 13})
    assert both.distribution == pytest.approx(np.array([1, 8, 4]) / 13)
    for to in (second, [second], [third, second], costs == 10, costs.index[costs == 10], [False, False, True]):
        assert twinstock.passage(chain, to, start=first).mean_time == pytest.approx(1)
    assert twinstock.passage(chain, [third], avoid=[first], start=second).probability == pytest.approx(1 / 3)
    for initial in ({second: 0.25, third: 0.75}, pd.Series([0, 0.25, 0.75], index=labels)):
        assert twinstock.transient(chain, [0], initial=initial).distribution[0] == pytest.approx([0.75, 0, 0.25])


def test_the_levels_of_an_index_go_by_name():
    chain = frame(LABELS[4]).swaplevel(axis=1)
    costs = pd.Series([0, 10, 20], index=LABELS[4]).swaplevel()
    assert twinstock.solve(chain, reward=costs).measures["reward"] == pytest.approx(60 / 13)
    text = "ctmc module m x:[0..1]; y:[0..1]; [] true -> 1:(x'=1-x) + 1:(y'=1-y); endmodule"
    for initial in (costs / 30, {(0, 1): 1 / 3, (1, 0): 2 / 3}):
        found = twinstock.transient(text, [0], initial=initial, distribution=True)
        assert found.distribution[0] == pytest.approx([0, 1 / 3, 2 / 3, 0])


def test_a_table_means_the_same_in_a_file(tmp_path):
    file = tmp_path / "table.csv"
    file.write_text(WARD)
    ward = pd.read_csv(io.StringIO(WARD), index_col=0)
    for chain in (file, ward, ward.convert_dtypes(), ward.astype(object), ward.reset_index(drop=True)):
        assert twinstock.passage(chain, ["home", "dead"]).mean_time == pytest.approx(100 / 19)
        assert twinstock.check(chain, 'P=? [ F "home" ]')[0] == pytest.approx(50 / 57)
    frame([1, 2, 3]).to_csv(file)
    for chain in (file, pd.read_csv(file, index_col=0)):
        for to in (2, [False, True, False], pd.array([False, True, False], dtype="boolean")):
            assert twinstock.passage(chain, to, start=1).mean_time == pytest.approx(1)


def test_a_list_of_labels_is_their_union():
    text = """ctmc module m s:[0..2]; [] s=0 -> 1:(s'=1) + 3:(s'=2); endmodule label "a" = s=1; label "b" = s=2;"""
    with pytest.warns(twinstock.TwinstockWarning, match="deadlocks"):
        assert twinstock.passage(text, ["a", "b"]).mean_time == pytest.approx(1 / 4)


@pytest.mark.parametrize(
    ("chain", "options", "words"),
    [
        (frame([1, 2, 3]), {"reward": pd.Series([0, 10, 20])}, "no state `0`"),
        (frame([1, 2, 3]), {"start": 0}, "no state `0`"),
        (frame([1, 2, 3]), {"reward": pd.Series({1: 5, 2: 6})}, "only 2 of the 3"),
        (frame([1, 2, 3]), {"initial": pd.Series([0.5, 0.5], index=[1, 1])}, "several values"),
        (frame([1, 2, 3]), {"to": pd.Series([True, None, False], index=[1, 2, 3], dtype="boolean")}, "missing"),
        (frame([1, 2, 3]), {"to": [True, False]}, "mask"),
        (frame(["a", "b", "c"]), {"reward": pd.Series([0, 10, 20], index=TURN)}, "no state `2`"),
        (frame(["a", "b", "c"]), {"to": ["a", "z"]}, "no state `z`"),
        (frame(["a", "a", "c"]), {}, "two states"),
        (pd.DataFrame(Q, index=[1, 2, 3]), {}, "different labels"),
        (pd.DataFrame([[-1, 1], [None, 0]], dtype="Int64"), {}, "missing|finite"),
        (Q, {"reward": pd.DataFrame({"state": TURN, "cost": [20, 0, 10]})}, "set_index"),
        (frame([1, 2, 3]), {"reward": frame([1, 2, 3])}, "square"),
        (twinstock.paper(), {"to": [1, 2]}, "for chains"),
        (Q, {"reward": pd.DataFrame([[0, 10, 20]], columns=TURN)}, "labels"),
    ],
)
def test_what_the_labels_leave_in_doubt_is_refused(chain, options, words):
    with pytest.raises(InputError, match=words):
        twinstock.passage(chain, **{"to": [False, False, True], **options})

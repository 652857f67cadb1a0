"""A batch's cases in memory, against single solves."""

import math
import tempfile

import numpy as np
import pandas as pd
import pytest
import twinstock
from twinstock import InputError, TwinstockWarning

PAPER = twinstock.paper()


def cost(**keys):
    return twinstock.solve(PAPER, set=keys).measures["total_cost"]


@pytest.mark.parametrize("key", ["s1", "lambda", "servers", "arrival_rate"])
def test_an_index_that_names_a_key_sets_it(key):
    cases = pd.DataFrame({key: [3, 2], "s2": [4, 5]})
    right = pytest.approx([cost(**row) for row in cases.to_dict("records")])
    sites = cases.assign(site=["a", "b"])
    for indexed in (
        cases.set_index(key),
        cases.set_index(key, drop=False),
        cases.set_index([key, "s2"]),
        sites.set_index(["site", key]),
    ):
        found = twinstock.batch(PAPER, indexed)
        assert list(found["total_cost"]) == right and found.index.equals(indexed.index)
    with pytest.raises(InputError, match="different values"):
        twinstock.batch(PAPER, cases.set_index(key).assign(**{key: 1}))


def test_a_misspelt_index_gets_a_warning():
    with pytest.warns(TwinstockWarning, match="did you mean `arrival_rate`"):
        twinstock.batch(PAPER, pd.DataFrame({"arival_rate": [2], "N": [3]}).set_index("arival_rate"))


def test_a_missing_value_leaves_the_models_own():
    rows = twinstock.batch(PAPER, [{"s1": value} for value in (math.nan, np.float32("nan"), pd.NA, None)])
    assert [row["total_cost"] for row in rows] == pytest.approx([cost()] * 4)
    found = twinstock.batch(PAPER, pd.DataFrame({"s1": [3, None]}, dtype="Int64"))
    assert list(found["total_cost"]) == pytest.approx([cost(s1=3), cost()])


@pytest.mark.parametrize("in_file", [False, True])
def test_text_comes_back_as_it_was(in_file, tmp_path):
    cases = pd.DataFrame({"name": ["-north"], "+site": ["=1"], "note": ["x" * 200_000], "s1": [3]})
    cases.to_csv(tmp_path / "cases.csv", index=False)
    (row,) = twinstock.batch(PAPER, tmp_path / "cases.csv" if in_file else cases.to_dict("records"), keep="+site")
    assert (row["name"], row["+site"], len(row["note"])) == ("-north", "=1", 200_000)


def test_a_key_given_twice_is_named():
    with pytest.raises(InputError, match="two columns are both `reorder_level_1`"):
        twinstock.batch(PAPER, [{"s1": 1, "reorder_level_1": 2}])


def test_measures_may_be_named_as_our_columns():
    (row,) = twinstock.batch(PAPER, [{}], measure={"search": "2", "on_edge": "3"}, optimize={"s1": [3, 4]})
    assert (row["search"], row["on_edge"], row["search_search"]) == (2, 3, "exhaustive")


@pytest.mark.parametrize(
    ("cases", "options"),
    [([{"arival_rate": 1}], {}), ([{"s1": 1}], {"keep": "site"}), ([{"note": "x" * 2**21}], {}), ([{"id": "\0"}], {})],
)
def test_no_message_names_a_temporary_file(cases, options):
    with pytest.raises(InputError, match="^`cases`: ") as caught:
        twinstock.batch(PAPER, cases, **options)
    assert tempfile.gettempdir() not in str(caught.value)
    with pytest.warns(TwinstockWarning, match="^`cases`: column `s1` is listed"):
        twinstock.batch(PAPER, [{"s1": 1}], keep="s1")

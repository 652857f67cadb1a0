"""Python gives the program's values and warnings, alone, in a batch and in a search."""

import json
import pathlib
import random
import subprocess
import sys
import warnings

import pytest
import twinstock


def draw(seed):
    """A stiff chain that ends in a deadlock, with a property that keeps its digits and one that loses some."""
    rng = random.Random(seed)
    model = f"""ctmc const double wear = 1;
        module m x:[0..1]; b:bool;
          [] x=0 -> {10 ** rng.uniform(3, 12)} : (b'=!b); [] x=0 & b -> wear : (x'=1);
        endmodule"""
    time = rng.uniform(14, 24)
    properties = f'"worst": filter(max, P=?[G<={time} x=0]); "rest": 1 - P=?[F<={time} x=1];'
    return model, properties, rng.uniform(0.9, 1.1)


@pytest.mark.parametrize("seed", range(5))
def test_every_path_gives_the_programs_values_and_warnings(seed, tmp_path):
    model, properties, wear = draw(seed)
    paths = tmp_path / "model.prism", tmp_path / "model.props"
    paths[0].write_text(model)
    paths[1].write_text(properties)
    command = [pathlib.Path(sys.executable).with_name("twinstock"), "check", *paths, "--set", f"wear={wear}"]
    right = json.loads(subprocess.run([*command, "--format", "json"], check=True, capture_output=True).stdout)
    values = {result["name"]: result["value"] for result in right["results"]}
    assert len(right["warnings"]) == 2

    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        checked = twinstock.check(*paths, wear=wear)
    assert [str(warning.message) for warning in given] == checked.warnings == right["warnings"]
    assert {name: checked[name] for name in values} == values

    with pytest.warns(twinstock.TwinstockWarning):
        (row,) = twinstock.batch(paths[0], [{"wear": wear}], properties=paths[1])
    assert row["status"] == "converged"
    assert row["message"] == "; ".join(right["warnings"])
    assert {name: row[name] for name in values} == values

    with pytest.warns(twinstock.TwinstockWarning):
        found = twinstock.optimize(paths[0], {"wear": [wear]}, minimize="worst", properties=paths[1])
    assert found.warnings == right["warnings"]
    assert {name: found.best.measures[name] for name in values} == values

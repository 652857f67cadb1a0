"""Many cases. They go through the program's own files, so that every rule is the same."""

import csv
import os
import pathlib
import sys
import tempfile
from collections.abc import Iterable, Mapping
from typing import Any

from . import _inputs, _native
from ._errors import InputError
from ._inputs import Model, Path, Ranges
from ._request import ALL, CHAIN, request

# A kept column that ties each result to its case, and keeps a case without values from being a blank row.
ROW = "twinstock_row"
OWN_TEXT = ("status", "message", "search", "on_edge")


def _write_cases(rows: list[Mapping[str, Any]], file: pathlib.Path) -> None:
    def cell(name: str, value: object) -> str:
        try:
            return "" if value is None else _inputs.text(name, value)
        except TypeError:
            return str(value)

    names = list(dict.fromkeys(name for row in rows for name in row))
    with file.open("w", newline="", encoding="utf-8") as out:
        writer = csv.writer(out)
        writer.writerow([ROW, *names])
        writer.writerows([number, *(cell(name, row.get(name)) for name in names)] for number, row in enumerate(rows))


def _value(name: str, cell: str) -> Any:
    if not cell or name in OWN_TEXT:
        return cell or None
    if cell in ("true", "false"):
        return cell == "true"
    return int(cell) if cell.lstrip("-").isdigit() else float(cell)


def _read_results(file: Path, kept: list[str]) -> list[dict[str, Any]]:
    name = os.fspath(file)
    with open(name + ".journal" * name.lower().endswith(".xlsx"), newline="", encoding="utf-8") as stream:
        header, *rows = csv.reader(stream)
    is_kept = [0 < column <= len(kept) for column in range(len(header))]
    return [{own: cell if keep else _value(own, cell) for own, keep, cell in zip(header, is_kept, row)} for row in rows]


def _rows_of(cases: Any, is_frame: bool) -> list[Mapping[str, Any]]:
    if is_frame and not cases.columns.is_unique:
        raise InputError("two columns of `cases` have the same name")
    rows = cases.astype(object).where(cases.notna(), None).to_dict("records") if is_frame else list(cases)
    if not all(isinstance(row, Mapping) for row in rows):
        raise TypeError("`cases` must be a DataFrame, a list of dicts or a file")
    return rows


def batch(
    model: Model,
    /,
    cases: Any = None,
    *,
    vary: Ranges = (),
    keep: str | Iterable[str] = (),
    optimize: Ranges = (),
    require: str | Iterable[str] = (),
    minimize: str | None = None,
    maximize: str | None = None,
    exhaustive: bool = False,
    properties: Path | Iterable[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    output: Path | None = None,
    resume: bool = False,
    force: bool = False,
    shard: str | None = None,
    **options: Any,
) -> Any:
    """Solves each case, crossed with the grid of `vary`. With `optimize`, each gets its own best policy.

    `cases` is a DataFrame, a list of dicts or a file. The results are a DataFrame for a DataFrame, and otherwise
    a list of dicts. A missing value leaves the model's own. A case that fails is a row with its `status` and
    `message`, and there is a warning. With `output` the results also go to that file, which can be resumed.
    """
    goal = _inputs.goal(optimize, require, minimize, maximize, exhaustive)
    if not goal["ranges"] and any(goal.values()):
        raise InputError("`require`, `minimize`, `maximize` and `exhaustive` need `optimize`")
    if resume and (force or output is None):
        raise InputError("`resume` needs `output`, and excludes `force`")
    source, settings = request(model, options, ALL - CHAIN)
    pandas = sys.modules.get("pandas")
    is_frame = pandas is not None and isinstance(cases, pandas.DataFrame)
    given = None if cases is None or isinstance(cases, (str, os.PathLike)) else _rows_of(cases, is_frame)
    if given is not None and not given:
        raise InputError("there are no cases")
    if given is not None and (sheet or encoding):
        raise InputError("`sheet` and `encoding` are for cases in a file")
    with tempfile.TemporaryDirectory() as folder:
        table, results = pathlib.Path(folder, "cases.csv"), output or pathlib.Path(folder, "results.csv")
        plan = {"cases": cases, "keep": _inputs.texts(keep), "sheet": sheet, "encoding": encoding}
        plan |= {"vary": _inputs.ranges(vary), "goal": goal if goal["ranges"] else None}
        plan |= {"output": results, "resume": resume, "force": force, "shard": shard}
        if given is not None:
            _write_cases(given, table)
            plan |= {"cases": table, "keep": [ROW, *plan["keep"]]}
        kept = _native.batch(source, settings | _inputs.properties(properties), plan)
        rows = _read_results(results, kept)
    if given is None or not rows:
        return rows
    for name in cases.index.names if is_frame else ():
        if name in rows[0] and name not in cases.columns and name != "case":
            raise InputError(f"the index `{name}` is not read as a key; make it a column with `reset_index()`")
    numbers = []
    for row in rows:
        headings = list(row)[2 : len(kept) + 1]
        numbers.append(int(row.pop(ROW)))
        row |= {own: given[numbers[-1]].get(name, row[own]) for own, name in zip(headings, kept[1:])}
    return pandas.DataFrame(rows, index=cases.index[numbers]) if pandas and is_frame else rows


def merge(parts: Iterable[Path], output: Path, *, force: bool = False) -> int:
    """Joins the files of a batch's shards, and returns the number of rows."""
    return _native.merge(list(parts), output, force)

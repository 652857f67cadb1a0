"""Cases that are given in memory, and the file through which they go."""

import csv
import pathlib
import re
from collections.abc import Iterable, Mapping
from typing import Any

from . import _inputs, _native
from ._errors import InputError, warn

# A kept column that ties each result to its case, and keeps a case without values from being a blank row.
ROW = "twinstock_row"


def with_index(frame: Any, source: dict[str, Any], settings: dict[str, Any], keep: list[str]) -> Any:
    """The frame, with a column for each level of its index that names a key or is to be kept."""
    levels = [(level, name) for level, name in enumerate(frame.index.names) if isinstance(name, str)]
    found = _native.keys(source, settings, [name for _, name in levels]) if levels else []
    for (level, name), (is_key, near) in zip(levels, found):
        values = frame.index.get_level_values(level)
        if name not in frame.columns and (is_key or name in keep):
            frame = frame.assign(**{name: values})
        elif is_key and not values.astype(object).equals(frame.set_index(name).index.astype(object)):
            raise InputError(f"`{name}` is both an index and a column of `cases`, with different values")
        elif near and name not in frame.columns:
            warn(f"the index `{name}` is no key, and only labels the cases; did you mean `{near}`?")
    return frame


def rows_of(cases: Any) -> list[Mapping[str, Any]]:
    if _inputs.is_frame(cases):
        # `to_dict` gives no rows for a frame without columns.
        return cases.astype(object).where(cases.notna(), None).to_dict("records") or [{}] * len(cases)
    rows = list(cases) if isinstance(cases, Iterable) else [cases]
    if not all(isinstance(row, Mapping) for row in rows):
        raise TypeError("`cases` must be a DataFrame, a list of dicts or a file")
    return rows


def write(rows: list[Mapping[str, Any]], file: pathlib.Path) -> None:
    def cell(name: str, value: object) -> str:
        try:
            return "" if _inputs.is_missing(value) else _inputs.text(name, value)
        except TypeError:
            return str(value)

    names = list(dict.fromkeys(name for row in rows for name in row))
    with file.open("w", newline="", encoding="utf-8", errors="replace") as out:
        writer = csv.writer(out)
        writer.writerow([ROW, *names])
        writer.writerows([number, *(cell(name, row.get(name)) for name in names)] for number, row in enumerate(rows))


def without_file(message: str, file: pathlib.Path, name: str) -> str:
    """Calls a temporary file by this name. Its lines and columns are not the user's, and are left out."""
    message = re.sub(rf"(?<={re.escape(str(file))}:1: )columns \d+ and \d+", "two columns", message)
    return re.sub(rf"{re.escape(str(file))}\S*: (line \d+( \(and \d+ more\))?: |column \d+: )?", f"{name}: ", message)

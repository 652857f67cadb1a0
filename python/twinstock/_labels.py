"""pandas' labels as the names of states, under the rules of a table in a file."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._inputs import reals


def name_of(label: object) -> str:
    if isinstance(label, tuple):
        return ",".join(map(name_of, label))
    return str(int(label) if isinstance(label, (float, np.floating)) and float(label).is_integer() else label)


def labels_of(index: Any, levels: Sequence[object] = ()) -> list[Any]:
    """If the index has these levels, each label's parts come in their order."""
    is_same = len(levels) == index.nlevels > 1 and None not in levels and set(levels) == set(index.names)
    return (index.reorder_levels(list(levels)) if is_same else index).tolist()


def is_count(labels: Sequence[object]) -> bool:
    """Whether they are 0, 1, 2, …, which pandas gives to what has no labels."""
    return all(name_of(label) == str(place) for place, label in enumerate(labels))


def _number(name: str) -> float | None:
    try:
        return float(name) if math.isfinite(float(name)) else None
    except ValueError:
        return None


class Names:
    """The name of each state, and the way back."""

    def __init__(self, labels: Sequence[object], levels: Sequence[object] = ()) -> None:
        self.all = [name_of(label) for label in labels]
        self.levels = levels
        self._by_name = {name: state for state, name in enumerate(self.all)}
        if len(self._by_name) < len(self.all):
            raise InputError(f"two states have the label `{Counter(self.all).most_common(1)[0][0]}`")
        numbers = [_number(name) for name in self.all]
        counts = Counter(numbers)
        self._by_number = {own: state for state, own in enumerate(numbers) if own is not None and counts[own] == 1}
        self.has_numbers = counts[None] < len(numbers)

    def find(self, label: object) -> int | None:
        """`read_csv` makes 1.0 or 07 a number beside the rows, and leaves it text above the columns."""
        name = name_of(label)
        number = _number(name)
        return self._by_name.get(name, None if number is None else self._by_number.get(number))


def square(frame: Any) -> tuple[NDArray[Any], Names | None]:
    """The rates with each column in the place of its row, and the states' names unless it is not square."""
    rates = reals("the matrix", frame)
    if rates.shape[0] != rates.shape[1]:
        return rates, None
    rows = Names(labels_of(frame.index), frame.index.names)
    columns = Names(labels_of(frame.columns, rows.levels), frame.columns.names)
    order = [rows.find(name) for name in columns.all]
    matched = [state for state in order if state is not None]
    if len(set(matched)) == len(order):
        return rates if matched == sorted(matched) else rates[:, np.argsort(matched)], rows
    # A side that pandas only counts takes the other's names.
    if not matched and (is_count(rows.all) or is_count(columns.all)):
        return rates, columns if is_count(rows.all) else rows
    stray = f": the column `{columns.all[order.index(None)]}` has no row" if None in order else ""
    raise InputError(f"the matrix's rows and columns have different labels{stray}")

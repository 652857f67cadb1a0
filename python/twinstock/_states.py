"""Which states a user means by labels, numbers and masks."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError
from ._inputs import has_extension, is_labelled, is_text_model, listed, reals, vector
from ._labels import Names, is_count, labels_of, name_of


class Layout(NamedTuple):
    size: int
    names: list[str]
    variables: dict[str, NDArray[np.int64]]


def _series(option: str, given: Any) -> Any:
    """A DataFrame's only column or row."""
    if given.ndim == 1:
        return given
    if 1 not in given.shape:
        raise InputError(f"`{option}` must have one dimension, and has the shape {given.shape}")
    return given.iloc[:, 0] if given.shape[1] == 1 else given.iloc[0]


class States:
    """A model's states. The model is read or built for this only if an argument's meaning depends on it."""

    def __init__(self, source: dict[str, Any], settings: dict[str, Any], names: Names | None) -> None:
        self._source = source
        self._settings = settings
        self._given_names = names

    @cached_property
    def _layout(self) -> Layout:
        if "values" in self._source:
            return Layout(len(self._source["offsets"]) - 1, [], {})
        size, names, variables = _native.layout(self._source, self._settings)
        return Layout(size, names, dict(variables))

    @cached_property
    def names(self) -> Names | None:
        """Only a table has them."""
        is_table = has_extension(self._source, ".csv", ".tsv")
        return Names(self._layout.names) if is_table and self._layout.names else self._given_names

    @cached_property
    def _by_values(self) -> dict[tuple[int, ...], int]:
        columns = (values.tolist() for values in self._layout.variables.values())
        return {values: state for state, values in enumerate(zip(*columns))}

    def number(self, option: str, label: Any, *, may_count: bool = True) -> int:
        """By name, or by the variables' values. Where neither could be meant, a number counts from 0."""
        if self.names:
            state, may_count = self.names.find(label), may_count and not self.names.has_numbers
        elif self._layout.variables:
            if not isinstance(label, tuple):
                names = ", ".join(self._layout.variables)
                raise InputError(f"`{option}` must give each state as a tuple of its variables ({names})")
            state, may_count = self._by_values.get(label), False
        else:
            state = None
        if state is None and may_count and isinstance(label, (int, np.integer)) and 0 <= label < self._layout.size:
            return int(label)
        if state is None:
            known = f"; the states' labels are such as `{self.names.all[0]}`" if self.names else ""
            raise InputError(f"`{option}`: there is no state `{name_of(label)}`{known}")
        return state

    def _labels(self, option: str, index: Any) -> list[Any] | None:
        """`None` if the index only counts the states."""
        labels = labels_of(index, self.names.levels if self.names else ())
        if self.names:
            return labels if self.names.has_numbers or not is_count(labels) else None
        if None not in index.names and set(index.names) == set(self._layout.variables):
            labels = labels_of(index, list(self._layout.variables))
            return labels if index.nlevels > 1 else [(label,) for label in labels]
        if is_count(labels):
            return None
        raise InputError(
            f"`{option}` has labels other than 0, 1, 2, …, which the model's states do not have; "
            "put it in the states' order and use `.to_numpy()`"
        )

    def values(self, option: str, given: Any, *, may_leave_out: bool = False) -> NDArray[np.float64]:
        """A number for each state, from an array, a Series or a dict. Those that a dict leaves out get 0."""
        if isinstance(given, Mapping):
            states = [self.number(option, label) for label in given]
            given, may_leave_out = list(given.values()), True
        elif is_labelled(given) and (labels := self._labels(option, _series(option, given).index)) is not None:
            states = [self.number(option, label, may_count=False) for label in labels]
        else:
            return vector(option, given)
        numbers, values = vector(option, given), np.zeros(self._layout.size)
        if len(numbers) != len(states) or len(set(states)) < len(states):
            raise InputError(f"`{option}` has several values for one state")
        if len(states) < len(values) and not may_leave_out:
            raise InputError(f"`{option}` has labels for only {len(states)} of the {len(values)} states")
        values[states] = numbers
        return values

    def _items(self, given: Any) -> list[Any]:
        """The states or truth values in a set."""
        is_one = isinstance(given, tuple) and self.names and len(self.names.levels) > 1
        if not isinstance(given, Iterable) or (is_one and not any(isinstance(part, tuple) for part in given)):
            return [given]
        if hasattr(given, "tolist") and getattr(given, "ndim", None) == 1:
            return given.tolist()
        return np.asarray(given).ravel().tolist() if hasattr(given, "__array__") else list(given)

    def set_of(self, option: str, given: Any, settings: dict[str, Any], mask_lengths: list[int]) -> str:
        """The set as the program reads it, which may add to `settings`. A mask adds its length to `mask_lengths`."""
        if isinstance(given, str):
            if not ("," in given and self.names and given in self.names.all):
                return given
            given = [given]
        if isinstance(given, Mapping):
            raise TypeError(f"`{option}` must be an expression, a list of states or a mask, not a dict")
        items = self._items(given)
        if not items:
            return "false"
        if any(isinstance(item, (bool, np.bool_)) for item in items):
            if reals(f"`{option}`", items).dtype != bool:
                raise InputError(f"`{option}` mixes truth values with numbers; a mask must hold True and False")
            mask = self.values(option, given if is_labelled(given) else items)
            mask_lengths.append(len(mask))
            items = mask.nonzero()[0].tolist()
            if self.names and len(mask) != len(self.names.all):
                raise InputError(f"a mask must have an entry for each of the {len(self.names.all)} states")
        elif self.names:
            items = [self.number(option, item) for item in items]
        elif all(isinstance(item, str) for item in items):
            return " | ".join(f'"{label}"' for label in items)
        else:
            items = reals(f"`{option}`", items).ravel().tolist()
        if len(set(items)) < len(items):
            raise InputError(f"`{option}` lists a state twice; a mask must hold True and False")
        is_scenario = "keys" in self._source or has_extension(self._source, ".toml", ".json")
        if items and (is_scenario or is_text_model(self._source)):
            raise InputError(f"`{option}` must be an expression or labels; numbers and masks are for chains")
        if not self.names or not items:
            return listed(option, items) or "false"
        # In a list, a number could be taken for a name, and a name could hold a comma. A reward of 0 and 1 is a label.
        label, indicator = f"the states of {option}", np.zeros(len(self.names.all))
        indicator[items] = 1
        settings.setdefault("reward", []).append((label, indicator))
        return label

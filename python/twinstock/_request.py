"""A call's model and keywords, as the native part takes them."""

import os
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ._errors import InputError
from ._inputs import Model, definitions, is_frame, is_labelled, listed, model, path, text
from ._labels import is_count, name_of, square
from ._states import States

SOLVER = frozenset({"method", "storage", "tolerance", "max_iterations", "threads", "memory_limit", "quiet"})
CHAIN = frozenset({"start", "initial", "reward", "transpose", "discrete"})
ALL = SOLVER | CHAIN | {"mean", "measure", "set"}
# Those that reading and building a model take.
BUILDING = frozenset({"threads", "memory_limit", "quiet", "set", "transpose", "discrete"})
# The option that lists the keywords which must not name constants. With its space, it can name none itself.
DOUBTFUL = "doubtful keywords"


def _file_or_values(option: str, given: Any, states: States) -> Any:
    if isinstance(given, (str, os.PathLike)):
        return path(option, given)
    return states.values(option, given, may_leave_out=option == "initial")


def _rewards(given: Any, states: States) -> list[tuple[str | None, Any]]:
    """A dict of numbers is one reward, by state. Any other dict, or a DataFrame's columns, are several, by name."""
    headings = [name_of(label) for label in given.columns] if is_frame(given) else []
    if any(heading.lower() in ("state", "states", "id", "index", "name", "node") for heading in headings):
        raise InputError("`reward` has a column of states; make it the index with `set_index`")
    if len(headings) > 1 and set(headings) == set(map(name_of, given.index)):
        raise InputError("`reward` is a square table by state, but must give each state one value")
    is_by_name = isinstance(given, Mapping) and not (given and all(isinstance(own, Real) for own in given.values()))
    has_columns = is_frame(given) and min(given.shape) > 1
    named = given.items() if is_by_name or has_columns else [(None, given)]
    return [(own if own is None else str(own), _file_or_values("reward", reward, states)) for own, reward in named]


def _start(given: Any, states: States) -> int | str:
    if isinstance(given, str):
        return given
    given = given.to_dict() if is_labelled(given) else given.tolist() if isinstance(given, np.ndarray) else given
    if isinstance(given, Mapping):
        return ",".join(definitions("start", given))
    if states.names:
        return states.number("start", tuple(given) if isinstance(given, list) else given)
    return int(given) if isinstance(given, (int, np.integer)) and 0 <= given < 2**63 else listed("start", given)


def request_with_states(
    given: Model, keywords: dict[str, Any], allowed: frozenset[str]
) -> tuple[dict[str, Any], dict[str, Any], States]:
    """The model, the options and the model's states. A keyword that is no option is one of the model's keys."""
    options: dict[str, Any] = {}
    keys = []
    for name, value in keywords.items():
        if name in allowed or name == DOUBTFUL:
            if value is not None:
                options[name] = definitions(name, value) if name in ("mean", "measure", "set") else value
        elif name in ALL:
            raise TypeError(f"this question does not take `{name}`")
        else:
            keys.append(f"{name}={text(name, value)}")
    if keys:
        options["set"] = options.get("set", []) + keys
    given, names = square(given) if is_frame(given) else (given, None)
    source = model(given, bool(options.get("transpose")))
    if names and not is_count(names.all):
        source["names"] = names.all
    states = States(source, {name: value for name, value in options.items() if name in (*BUILDING, DOUBTFUL)}, names)
    if "start" in options:
        options["start"] = _start(options["start"], states)
    if "initial" in options:
        options["initial"] = _file_or_values("initial", options["initial"], states)
    if "reward" in options:
        options["reward"] = _rewards(options["reward"], states)
    return source, options, states


def request(given: Model, keywords: dict[str, Any], allowed: frozenset[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    return request_with_states(given, keywords, allowed)[:2]

"""A call's model and keywords, as the native part takes them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._inputs import Model, definitions, file_or_vector, is_labelled, listed, model, text

SOLVER = frozenset({"method", "tolerance", "max_iterations", "threads", "memory_limit", "quiet"})
CHAIN = frozenset({"start", "initial", "reward", "transpose", "discrete"})
ALL = SOLVER | CHAIN | {"mean", "measure", "set"}


def option(name: str, value: Any) -> Any:
    if name in ("mean", "measure", "set"):
        return definitions(value)
    if name == "initial":
        return file_or_vector(name, value)
    if name == "reward":
        named = value.items() if isinstance(value, Mapping) else [(None, value)]
        return [(own, file_or_vector(name, reward)) for own, reward in named]
    if name == "start" and not isinstance(value, str):
        value = value.to_dict() if is_labelled(value) else value.tolist() if isinstance(value, np.ndarray) else value
        if isinstance(value, Mapping):
            return ",".join(definitions(value))
        return value if isinstance(value, (int, np.integer)) and value >= 0 else listed(name, value)
    return value


def request(given: Model, keywords: dict[str, Any], allowed: frozenset[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The model and the options. A keyword that is no option is one of the model's keys."""
    options: dict[str, Any] = {}
    keys = []
    for name, value in keywords.items():
        if name in allowed:
            if value is not None:
                options[name] = option(name, value)
        elif name in ALL:
            raise TypeError(f"this question does not take `{name}`")
        else:
            keys.append(f"{name}={text(name, value)}")
    if keys:
        options["set"] = options.get("set", []) + keys
    return model(given, bool(options.get("transpose"))), options

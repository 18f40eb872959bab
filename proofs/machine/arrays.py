"""Stand-ins for NumPy's constructors and for ktexact.kernel.lanes, on arrays of symbols."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from ktexact.kernel.lanes import WIDTH


def array(rows: Any) -> Any:
    return np.array(rows, object)


def numpy(**more: Any) -> SimpleNamespace:
    """To replace `np`. An entry of `empty` is None, so that a use before it is written fails."""
    return SimpleNamespace(
        **{
            "zeros": lambda shape, kind=float: np.full(shape, 0.0 if kind is float else 0, object),
            "empty": lambda shape, kind=float: np.full(shape, None, object),
            "int64": np.int64,
            "uint64": int,
        }
        | more
    )


def one_lane(fma: Callable[[Any, Any, Any], Any]) -> dict[str, Any]:
    """For code in which no lane reads another: a vector is one symbol, and so is a row's entry."""
    return {
        "load": lambda table, row, column: table[row, column],
        "store": lambda table, row, column, lanes: table.__setitem__((row, column), lanes),
        "splat": lambda number: number,
        "fma": fma,
        "fms": lambda a, b, c: fma(a, b, -c),
    }


def all_lanes(fma: Callable[[Any, Any, Any], Any]) -> dict[str, Any]:
    """A vector is an array of WIDTH symbols."""
    each = np.frompyfunc(fma, 3, 1)
    return {
        "load": lambda table, row, column: table[row, column + np.arange(WIDTH)],
        "store": lambda table, row, column, lanes: table.__setitem__((row, column + np.arange(WIDTH)), lanes),
        "splat": lambda number: array([number] * WIDTH),
        "fma": each,
        "fms": lambda a, b, c: each(a, b, -c),
        "behind": lambda before, lanes: array([before[-1], *lanes[:-1]]),
        "ahead": lambda lanes, after: array([*lanes[1:], after[0]]),
    }

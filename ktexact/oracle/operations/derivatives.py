"""What the problems that may be differentiated share: the argument, the mistakes and the rows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import product
from typing import Any

import numpy as np
from flint import arb, ctx

from ktexact.exact.arrays import Objects
from ktexact.exact.balls import precision
from ktexact.exact.errors import LimitError
from ktexact.oracle.judge.axes import Axis
from ktexact.oracle.judge.declaration import Argument
from ktexact.oracle.judge.mistakes import Mistake, rearranging, scaling
from ktexact.oracle.operations.row import Operation
from ktexact.special.derivatives import derivative_order

WORDS = {1: "gradient", 2: "Hessian"}


def derivative_argument(help: str, most: int) -> Argument:
    """Declare how many times a function was differentiated."""
    return Argument("K", help, "integer", partial(derivative_order, most=most))


def differentiated(label: str, variables: Sequence[str]) -> str:
    """Name an entry of a derivative, by the name of its value."""
    if not variables:
        return label
    power = f"^{len(variables)}" * (len(variables) > 1)
    by = f"d{variables[0]}{power}" if len({*variables}) == 1 else " ".join(f"d{x}" for x in variables)
    return f"d{power}/{by} of {label}"


def component_axis(variables: Sequence[str], axes: range) -> Axis:
    """Label the entries by the variables that lie along these axes, which count from the end."""
    names = [differentiated("", x).removesuffix(" of ") for x in product(variables, repeat=len(axes))]
    return Axis("component", np.reshape(names, (len(variables),) * len(axes) + (1,) * -axes.stop))


def chained(mistake: Mistake, then: Mistake, count: int) -> Mistake:
    """Follow a mistake in the arguments with what the chain rule makes of it, if there is a derivative."""
    return mistake.then(then) if count else mistake


def reordering(name: str, axes: Sequence[int], order: Sequence[int]) -> Mistake:
    """The code listed the variables in this order, on each of these axes."""
    return rearranging(
        name, "variables", lambda values: reduce(lambda x, axis: np.take(x, order, axis), axes, values)
    )


def multiplying(name: str, factors: Callable[[Any], Objects]) -> Mistake:
    """The code multiplied the entries by balls that depend on the arguments.

    Large arrays take the factors as doubles, so nothing is claimed of one that a double would not hold.
    """

    def checked(p: Any) -> Objects:
        with precision(ctx.prec + 64), np.errstate(all="ignore"):
            balls = np.asarray(factors(p), object)
            if not all(map(_fits_a_double, balls.flat)):
                raise LimitError("a factor of the mistake is infinite, or past the range of doubles")
        return balls

    return scaling(name, "chain rule", checked)


def _fits_a_double(x: arb) -> bool:
    return x.is_zero() or (x.is_finite() and x.rel_accuracy_bits() >= 60 and 1e-300 < abs(x) < 1e300)


def derivative_row(row: Operation, count: int, name: str, title: str, cost: float, **more: Any) -> Operation:
    """Make the row for a derivative of another row's function, which takes `cost` times as long to judge."""
    seconds = row.seconds
    changes: dict[str, Any] = {
        "implies": lambda c: row.implies(c) | {"derivative": count},
        "example": "",
        "seconds": seconds and (lambda c: 0.002 + cost * seconds(c)),
        "measure": "the largest error of an entry over the derivative's natural size, in one case",
        "axes": ("last index", "other indices, flattened"),
        "origin": lambda c: (0, 0),
    }
    return replace(row, name=name, title=title, **changes | more)

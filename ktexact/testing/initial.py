"""The initial density of an assertion, which may come as an array in the result's convention."""

from dataclasses import replace
from typing import Any

import numpy as np

from ktexact.conventions.arrays import healpy_degree, healpy_order
from ktexact.conventions.coefficients import Coefficients, degree_option
from ktexact.conventions.table import HEALPY, convention_named
from ktexact.exact.arrays import as_numpy
from ktexact.exact.errors import InputError
from ktexact.states.density import Density


def initial_density(
    initial: Any, result: Any, convention: Any, lmax: int | None, mmax: int | None, *, keeps_degrees: bool
) -> Density | str:
    """Read `initial`. The result's `lmax` and `mmax` describe it too, where they fit it."""
    if isinstance(initial, Density | str):
        return initial
    if (lmax, mmax) != (None, None):
        size, other = (
            np.size(as_numpy(x) if hasattr(x, "__array__") else np.asarray(x, object))
            for x in (initial, result)
        )
        if size != other:
            lmax, mmax = _initial_lmax(size, convention, lmax, keeps_degrees=keeps_degrees), None
    return Density.from_array(initial, convention=convention, lmax=lmax, mmax=mmax)


def rotation_convention(convention: Any, *given: Any) -> Any:
    """Drop a convention's change of axes if all that is given is arrays in it.

    A rotation is about the convention's own axes, so it is then the same to take those for the usual ones.
    """
    if any(isinstance(x, Density | Coefficients | str) for x in given):
        return convention
    return replace(convention_named(convention), polar_y=False)


def _initial_lmax(size: int, convention: Any, lmax: int | None, *, keeps_degrees: bool) -> int | None:
    """The result's lmax, if it also describes an initial array of another shape."""
    lmax = degree_option(lmax)
    if lmax is None or convention_named(convention) != HEALPY or healpy_order(size, lmax) is None:
        return None
    if not keeps_degrees and (own := healpy_degree(size)) not in (None, lmax):
        raise InputError(
            f"initial holds {size} numbers, which fits lmax {own}, and lmax {lmax} with fewer "
            "orders. Give it as Density.from_array(initial, convention=..., lmax=...)."
        )
    return lmax

"""From the array of a binary file to coefficients: in a convention's layout, or as a table of rows."""

from collections.abc import Callable
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ktexact.conventions.arrays import array_coefficients, conventions_fitting, healpy_degree
from ktexact.conventions.coefficients import Coefficients, float_type, in_order
from ktexact.conventions.rationals import complex_rationals
from ktexact.conventions.table import HEALPY, SCHMIDT, STANDARD
from ktexact.exact.arrays import Indices
from ktexact.exact.errors import InputError
from ktexact.exact.limits import MAX_DEGREE
from ktexact.formats.sources import OpenFile
from ktexact.formats.tables.collector import with_signed_sines
from ktexact.formats.tables.columns import given_columns
from ktexact.formats.tables.plain import checked_convention, unless_half
from ktexact.support.machine import check_room

POLARISED = ("T", "E", "B")


def coefficients_in(array: NDArray[Any], source: OpenFile) -> Coefficients:
    name, request = source.name, source.request
    if array.ndim == 2 and (roles := request.take_columns()):
        return from_columns(roles, lambda place: array[:, place], array.shape[1], source)
    polarised = array.ndim == 2 and len(array) == 3 and array.dtype.kind == "c"
    if polarised and request.convention in (None, HEALPY) and (request.lmax or healpy_degree(array.shape[1])):
        array = array[request.take_field(name, "field", POLARISED)]
    gauss = array.ndim == 1 and array.dtype.kind != "c" and isqrt(array.size + 1) ** 2 == array.size + 1
    try:
        if request.convention is None:
            raise _no_convention(array.shape, gauss, name)
        if gauss and request.convention == SCHMIDT:
            array = _from_gauss_vector(array)
        return array_coefficients(array, request.convention, lmax=request.lmax, name=name)
    except InputError as error:
        if array.ndim == 2 and 3 <= array.shape[1] <= 8:
            raise InputError(
                f"{error} If it is a table, name its columns: --columns l,m,cosine,sine."
            ) from None
        raise


def _no_convention(shape: tuple[int, ...], gauss: bool, name: str) -> InputError:
    """A shape never tells the convention: several share each one, and other libraries have more."""
    fitting = conventions_fitting(shape) + ["schmidt (g10, g11, h11, g20, ...)"] * gauss
    if fitting:
        advice = f"Pass --convention: it fits {'; '.join(fitting)}" + "; and pyshtools' settings" * (
            len(shape) == 3
        )
    elif len(shape) == 1:
        advice = "If it is healpy's with mmax below lmax, pass --convention healpy and --input-lmax"
    else:
        advice = "No convention has that shape"
    return InputError(f"{name} is an array of the shape {shape}, and records no convention. {advice}.")


def _from_gauss_vector(vector: NDArray[Any]) -> NDArray[Any]:
    """Lay out g10, g11, h11, g20, ..., as ChaosMagPy lists them, as the array of `schmidt`."""
    lmax = isqrt(vector.size + 1) - 1
    index = np.arange(1, vector.size + 1)
    l = np.sqrt(index).astype(np.int64)  # exact at these sizes
    within = index - l * l
    array = np.zeros((2, lmax + 1, lmax + 1), vector.dtype)
    array[((within > 0) & (within % 2 == 0)).astype(int), l, (within + 1) // 2] = vector
    return array


def from_columns(
    roles: tuple[str, ...], column: Callable[[int], NDArray[Any]], width: int, source: OpenFile
) -> Coefficients:
    """The coefficients of a binary table, each of whose columns has a role, such as "l" or "sine"."""
    name, request = source.name, source.request
    if len(roles) > width:
        raise InputError(f"{name} has {width} columns, and --columns names {len(roles)}")
    if "mark" in roles:
        raise InputError(f"{name} holds numbers only, so it has no column gh")
    columns = given_columns(roles, width)
    given = checked_convention(request.convention, columns, name)
    convention = given or STANDARD
    arrays = [column(place) for place in (columns.first, columns.second) if place is not None]
    check_room(300 * len(arrays[0]), name, "Cut it to fewer degrees first.")
    l, m = (_indices(column(place), name) for place in (columns.degree, columns.order))
    parts = [complex_rationals(array, name) for array in arrays]
    sines_apart = convention.kind == "real" and len(parts) == 1
    if (wrong := (np.abs(m) > l) | ((m < 0) & convention.real_only & (not sines_apart))).any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{name}, row {row + 1}: {convention} has no coefficient with l = {l[row]} and m = {m[row]}"
        )
    if (sines_apart or len(parts) == 2) and any((im.nonzero | ~im.finite).any() for _, im in parts):
        raise InputError(f"{name} has complex numbers where the convention {convention} has real ones")
    re, im = parts[0] if len(parts) == 1 else (parts[0][0], parts[1][0])
    entries = Coefficients(
        name, convention, l, m, re, im, np.arange(1, len(l) + 1), dtype=float_type(*arrays)
    )
    entries = in_order(entries, request.lmax)
    if sines_apart:
        return with_signed_sines(entries)
    return entries if given else unless_half(entries)


def _indices(values: NDArray[Any], name: str) -> Indices:
    with np.errstate(all="ignore"):
        indices = np.where(abs(values.astype(complex)) <= MAX_DEGREE, values, 0).real.astype(np.int64)
    if (wrong := indices != values).any():
        raise InputError(
            f"{name}, row {np.argmax(wrong) + 1}: a degree or an order is no whole number up to {MAX_DEGREE}"
        )
    return indices

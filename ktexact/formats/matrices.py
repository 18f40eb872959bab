"""Read an array of real or complex numbers exactly, from a text, NumPy or MATLAB file."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from math import isqrt, prod
from typing import Any

import numpy as np

from ktexact.conventions.rationals import Rationals, complex_rationals
from ktexact.exact.errors import InputError
from ktexact.formats.catalogue import ARRAYS, CONTAINERS, unpack
from ktexact.formats.request import FileRequest
from ktexact.formats.results import placing
from ktexact.formats.results.placing import Layout, Placing
from ktexact.formats.results.printouts import DOUBLE, printout_of
from ktexact.formats.results.tables import Table, table_of
from ktexact.formats.sources import OpenFile, opened
from ktexact.formats.text.lines import Line, NotTextError
from ktexact.support.atomic import PathLike

Parts = tuple[Rationals, Rationals]  # real and imaginary

_OPENS_JSON = re.compile(r'\s*\{(?: *"|\s*$)').match


@dataclass(frozen=True)
class Reading:
    """One way to read a file as an array. NaN and infinities are flagged, not refused."""

    real: Rationals
    imag: Rationals
    dtype: np.dtype[Any]  # of the file's numbers
    guess: str = ""  # what was assumed, where the file does not say


@dataclass(frozen=True)
class Square:
    """The layout of a square matrix of any size, whose indices j and l start at `first` if that is known."""

    first: int | None = None

    def layouts(self, table: Table) -> list[Layout]:
        """List a layout for each size that the table may have. One with a row for each entry comes first."""
        (height, width), count = table.cells.shape, table.cells.size
        least = 1 if height == 1 and width <= 2 else 2
        sizes = [isqrt(height)] * (width <= 4) + [height, height - 1, isqrt(count), isqrt(count // 2)]
        return [self._layout(size) for size in dict.fromkeys(sizes) if size >= least]

    def _layout(self, size: int) -> Layout:
        degrees = (np.arange(size) + (self.first or 0)).astype(float)
        return Layout((size, size), {} if self.first is None else {"j": degrees[:, None], "l": degrees})


def readings(path: PathLike, layout: Layout | Square, request: FileRequest) -> Iterator[Reading]:
    """Give each way to read a file as an array of this layout. The first is meant, and there always is one.

    The others matter only where the file is ambiguous, as a matrix on one line is.
    """
    table = _table_in(path, request)
    cells, shape = table.cells, None if isinstance(layout, Square) else layout.shape or (1,)
    if table.is_array and (cells.ndim > 2 or cells.shape == shape):
        request.finish(table.name)
        if shape and cells.shape == (*shape, 2) and table.is_real(cells):
            return iter([_read(table, Placing(np.moveaxis(cells, -1, 0), "pairs of parts"))])
        return iter([_read(table, Placing(cells[None]))])
    table = replace(table, cells=np.atleast_2d(cells))
    layouts = layout.layouts(table) if isinstance(layout, Square) else [replace(layout, shape=shape or ())]
    titles = table.titles or []
    is_choice = request.field and (request.field in titles or "field" not in request.shared)
    if layouts and len(titles) > 1 and is_choice:
        column = request.take_field(table.name, "column", [[title] for title in titles])
        table = placing.with_values_from(table, column, layouts[0])
    request.finish(table.name)
    may_be_wrapped = not table.is_array or min(table.cells.shape) <= 2  # or else its axes are meant
    ways = [placing.placings, placing.flat_placings] if may_be_wrapped else [placing.placings]
    found = chain.from_iterable(way(table, x) for way in ways for x in layouts)
    if (first := next(found, None)) is None:
        raise table.unequal_rows or _misfit(table, shape)
    return (_read(table, way) for way in chain([first], _others(found, first)))


def read_numbers(path: PathLike, *, name: str = "", components: Sequence[str] = ()) -> Parts:
    """Give the real and imaginary parts of an argument, in the file's own shape. Text has two axes.

    Of several variables or titled columns, the one of this `name` is taken, or else the `components`.
    """
    request = FileRequest(field=name, shared={"field"})
    try:
        table = _table_in(path, request)
    except InputError as error:
        if "--field" not in str(error):
            raise
        raise InputError(f"{path} holds several arrays. Keep one{name and f', or call it {name}'}.") from None
    if table.is_array or table.unequal_rows:
        return table.real[table.cells], table.imag[table.cells]
    columns = placing.columns_of(table)
    titled = {column.title.lower(): column for column in columns}
    wanted = [x for x in (name, {"degree": "l", "order": "m"}.get(name)) if x and x in titled][:1]
    if not wanted and set(components) & set(titled):
        if not set(components) <= set(titled):
            raise InputError(f"{path}: title the columns {', '.join(components)}, or none of them")
        wanted = list(components)
    if (cells := placing.side_by_side([titled[title] for title in wanted] or columns)) is None:
        raise InputError(f"{path} has other columns beside its real and imaginary parts. Leave them out.")
    reading = _read(table, Placing(cells))
    return reading.real, reading.imag


def _table_in(path: PathLike, request: FileRequest) -> Table:
    with opened(path, request) as outer:
        array, source = unpack(outer, (*CONTAINERS, *ARRAYS))
        name = source.name
        if isinstance(array, np.ndarray):
            (real, imag), dtype = complex_rationals(np.atleast_1d(array), name), array.dtype
        elif _OPENS_JSON((lines := _lines_of(source))[0][1]):
            (real, imag), dtype = _from_json(lines, name), DOUBLE
        else:
            return table_of(printout_of(lines, name, request), name)
    cells = np.arange(prod(real.shape)).reshape(real.shape)
    return Table(name, real.reshape((-1,)), imag.reshape((-1,)), cells, dtype, is_array=True)


def _lines_of(source: OpenFile) -> list[Line]:
    """Read a file as text. Binary data is refused with the forms that an array can have, which are few."""
    try:
        return list(source.text)
    except NotTextError:
        of_a_map = " healpy.read_map gives the array of a FITS map." * source.start.startswith(b"SIMPLE  =")
        raise InputError(
            f"{source.name} is damaged, or not text, .npy, .npz or .mat, the forms in which an array is "
            f"read. Write it as text with 17 digits, or with numpy.save.{of_a_map}"
        ) from None


def _from_json(text: list[Line], name: str) -> Parts:
    """An object with the arrays `real` and perhaps `imag`, as `ktexact matrix` writes it."""
    try:
        document = json.loads("".join(line for _, line in text), parse_float=str)
        real, zeros = complex_rationals(document["real"], name)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f'{name} is no JSON object with an array "real". Save a list of rows, or CSV.'
        ) from None
    imag, more_zeros = complex_rationals(document["imag"], name) if "imag" in document else (zeros, zeros)
    if imag.shape != real.shape or not real.finite.size or zeros.nonzero.any() or more_zeros.nonzero.any():
        raise InputError(f'{name}: "real" and "imag" must be real arrays of one shape')
    return real, imag


def _others(found: Iterator[Placing], first: Placing) -> Iterator[Placing]:
    """The readings that make another guess. One that the file contradicts is none."""
    try:
        yield from (other for other in found if other.guess != first.guess and first.guess)
    except InputError:
        return


def _read(table: Table, way: Placing) -> Reading:
    imag = table.imag[way.cells[0]] if len(way.cells) == 1 else table.real[way.cells[1]]
    return Reading(table.real[way.cells[0]], imag, table.dtype, way.guess)


def _misfit(table: Table, shape: tuple[int, ...] | None) -> InputError:
    height, width = table.cells.shape
    wanted = "a square matrix" if shape is None else f"the shape {shape}"
    problem = f"{table.name} has {height} by {width} numbers, and the result must have {wanted}"
    if shape and table.titles and height == prod(shape) and width == len(placing.columns_of(table)) > 1:
        return InputError(f"{problem}. Choose its column with --field: {', '.join(table.titles[:12])}")
    return InputError(problem.replace("have a square", "be a square"))

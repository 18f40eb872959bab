"""Rows `g l m ...` and `h l m ...`: IGRF's table of epochs and rates, or one value a row."""

import re

from ktexact.conventions.coefficients import Coefficients
from ktexact.conventions.numerals import quoted, ratio_of
from ktexact.conventions.table import SCHMIDT
from ktexact.exact.errors import InputError
from ktexact.formats.models import geomagnetic
from ktexact.formats.sources import OpenFile
from ktexact.formats.tables.collector import marked_order
from ktexact.formats.tables.completeness import Stated, check_degree
from ktexact.formats.tables.plain import read_table
from ktexact.formats.text.column_names import role_of
from ktexact.formats.text.dialect import is_numeral
from ktexact.formats.text.epochs import Epoch
from ktexact.formats.text.rows import Row, rows_in

_DEGREES = re.compile(r"coefficients, degree n=1,([0-9]{1,6})").search  # in its first comment
_RATES = re.compile(r"(?i)sv|(?:sv[\s_]*)?([0-9]{4})(?:\.0)?[-\u2013/]([0-9]{2}|[0-9]{4})").fullmatch


def read_marked(source: OpenFile) -> Coefficients | None:
    """Read the file if it has one value a row. The mark may stand anywhere."""
    if not (found := _first_marked(source)):
        return None
    (row, place, above), request = found, source.request
    if request.columns and (len(row.cells) > 4 or "columns" not in request.shared):
        if "mark" not in request.columns:
            raise InputError(f"{source.name} marks its rows g and h. Call that column gh in --columns.")
        return read_table(source)
    if len(row.cells) > 4:
        raise row.refusal(
            f"rows marked g and h have {len(row.cells)} cells here. "
            "Say what each holds with --columns, from the names gh, l, m, value and skip."
        )
    roles, titles = ["l", "m", "value"], next((x.cells for x in above if len(x.cells) == 4), [])
    named = [role_of(title) or "value" for i, title in enumerate(titles) if i != place]
    roles = named if sorted(named) == roles else roles
    plain = next(other for other in source.sample if other.line == row.line)
    if len(plain.filled) < len(row.cells):
        raise row.refusal("two numbers touch. Put a space between them.")
    remaining = iter([*roles[:place], "mark", *roles[place:]])
    return read_table(source, tuple(next(remaining, "skip") if cell else "skip" for cell in plain.cells))


def read_igrf(source: OpenFile) -> Coefficients | None:
    """Read the file if it has the header `g/h n m 1900.0 ... 2025-30`.

    The field is linear between the epochs, and past the last it goes by the rates.
    """
    found = _first_marked(source)
    headers = (x for x in (found[2] if found and not found[1] else ()) if geomagnetic.year_in(x, 3))
    if not (header := next((x for x in headers if list(map(role_of, x.cells[1:3])) == ["l", "m"]), None)):
        return None
    source.agreed(SCHMIDT)
    epochs, end = _epochs(header)
    epoch, values = source.request.take_epoch(source.name, epochs, (epochs[0], end)), []
    weights = geomagnetic.linear_weights(epochs, min(epoch, epochs[-1]))
    if epoch > epochs[-1]:
        weights[len(epochs)] = epoch.year - epochs[-1].year
    for row in source.rows_from(header.line + 1, touching=True):
        if row.cells != header.cells and any(map(is_numeral, row.cells)):
            l, m = row.of_width(len(header.cells)).indices(1, 2)
            value = geomagnetic.weighted(row, 3, weights)
            with row:
                if (order := marked_order(row.cells[0], m, ratio_of(value))) is not None:
                    values.append((row.line, l, order, value))
    entries = geomagnetic.field_of(values, source)
    for number, line in source.above(header.line):
        if (stated := _DEGREES(line)) and int(stated[1]) > entries.lmax:
            check_degree(source, Stated(number, int(stated[1])), entries.lmax)
    return entries


def _first_marked(source: OpenFile) -> tuple[Row, int, list[Row]] | None:
    """The first row that is numbers but for one g or h, unless the table has begun without such a mark.

    With it come the place of its mark, and the lines above it from the nearest on, comments among them.
    """
    for row in geomagnetic.first_rows(source):
        others = [place for place, cell in enumerate(row.cells[:20]) if not is_numeral(cell)]
        if len(row.cells) > 3 and [row.cells[place].lower() for place in others] in (["g"], ["h"]):
            lines = [(number, line.lstrip(" #%!")) for number, line in reversed(source.above(row.line))]
            return row, others[0], list(rows_in(lines, source.name, row.dialect, touching=True))
        if len(row.cells) > 2 and row.position():
            break
    return None


def _epochs(header: Row) -> tuple[list[Epoch], Epoch]:
    """The epochs, and the end of the model's validity."""
    rates = _RATES(header.cells[-1])
    epochs = geomagnetic.years_in(header, 3, -1 if rates else None)
    if not rates or not rates[1]:
        return epochs, epochs[-1].later(geomagnetic.FORECAST_YEARS) if rates else epochs[-1]
    if int(rates[1]) != epochs[-1].year:
        raise header.refusal(f"the rates for {quoted(rates[0])} do not start at the last epoch, {epochs[-1]}")
    return epochs, epochs[-1].later((int(rates[2]) - int(rates[1])) % 100)

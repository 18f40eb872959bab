"""What the geomagnetic formats share: Schmidt's normalisation, whole degrees, and straight lines in time."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import takewhile

from ktexact.conventions.coefficients import CoefficientList, Coefficients, with_sines_paired
from ktexact.conventions.numerals import quoted, ratio_of
from ktexact.conventions.table import SCHMIDT
from ktexact.exact.errors import InputError, KtexactError
from ktexact.exact.numbers import shortened
from ktexact.formats.sources import OpenFile
from ktexact.formats.text.dialect import is_numeral
from ktexact.formats.text.epochs import Epoch
from ktexact.formats.text.rows import Row, rows_in

FORECAST_YEARS = 5  # for which rates hold where a file does not say

Weights = dict[int, Fraction]  # of the columns that make up the field at one epoch
Gauss = tuple[int, int, int, Fraction]  # a line, l, m and the value there. An order below 0 stands for h.


def field_of(values: Iterable[Gauss], source: OpenFile) -> Coefficients:
    """Collect the field at one epoch, and refuse a coefficient that is repeated or lost."""
    kept = CoefficientList()
    for line, l, m, value in values:
        kept.append(line, l, m, ratio_of(value))
    entries = kept.finish(source.name, SCHMIDT, source.request.lmax)
    if missing := (entries.lmax + 1) ** 2 - entries.lmin**2 - len(entries.degrees):
        raise InputError(
            f"{source.name} lacks {missing} coefficients of the degrees {entries.lmin} to {entries.lmax}, "
            "so it seems cut. Copy it again, or read only its whole degrees with --input-lmax."
        )
    return with_sines_paired(entries)


def first_rows(source: OpenFile) -> list[Row]:
    """List the titles and 200 rows below them, split as in a format of fixed widths."""
    titles = list(takewhile(lambda row: sum(map(is_numeral, row.cells[:20])) < 3, source.sample))
    lines = [(row.line, row.text) for row in source.sample[: len(titles) + 200]]
    return list(rows_in(lines, source.name, source.dialect, touching=True))


def model_from(header: Row, source: OpenFile) -> list[Row]:
    """List the rows of a model that starts at this header. The titles above it are reported."""
    source.agreed(SCHMIDT)
    source.note_skipped([row for row in source.sample if row.line < header.line])
    return list(source.rows_from(header.line, touching=True))


def year_in(row: Row, place: int) -> Epoch | None:
    """Give the year in a cell, if the row has the cell and it is one."""
    try:
        year = row.dialect.real(row.cells[place])
    except (KtexactError, IndexError):
        return None
    return Epoch(year, shortened(row.cells[place].replace(",", "."))) if abs(year) < 10**9 else None


def years_in(row: Row, start: int = 0, stop: int | None = None) -> list[Epoch]:
    """Give the epochs in these cells, which must increase."""
    cells = row.cells[start:stop]
    epochs = [epoch for place in range(len(cells)) if (epoch := year_in(row, start + place))]
    if len(epochs) < len(cells) or epochs != sorted(set(epochs)):
        raise row.refusal(f"the epochs {quoted(' '.join(cells))} are not years that increase. Mend them.")
    return epochs


def linear_weights(epochs: Sequence[Epoch], epoch: Epoch) -> Weights:
    """Interpolate at an epoch from the first of these to the last."""
    before = bisect_right(epochs, epoch) - 1
    if epochs[before] == epoch:
        return {before: Fraction(1)}
    share = (epoch.year - epochs[before].year) / (epochs[before + 1].year - epochs[before].year)
    return {before: 1 - share, before + 1: share}


def weighted(row: Row, start: int, weights: Weights) -> Fraction:
    """Sum the cells from `start` on by their weights. Those that have none are checked too."""
    values = row.reals([row.cells[start + place] for place in weights], row.cells[start:])
    return sum((weight * value for weight, value in zip(weights.values(), values, strict=True)), Fraction(0))

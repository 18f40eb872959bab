"""The table that a command fills row by row, and its three renderers: text, CSV and JSON.

A row is a dict. A value is a count or a text, a ball, or None where no bound is known. Under "means" it is
another dict, by polynomial.
"""

import csv
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from flint import acb, arb

from ktexact.cli.terminal import print_row, print_run
from ktexact.exact.balls import around, midpoint, precision, radius
from ktexact.exact.decimals import ball_json, decimal_down, decimal_up, proven_digits
from ktexact.inputs.top import KickedTop, Top
from ktexact.states.printing import bounds, concise

Row = dict[str, Any]

_COARSEST_SHOWN = Fraction(1, 10**8)  # text shows no digits finer than both this and the tolerance
_TITLES = {"entropy": "entropy S", "linear_entropy": "linear entropy", "mean_log_degree": "mean log degree"}
_WIDTHS = {"lmax": 6, "exp S": 11}


@dataclass
class Table:
    """Text and CSV are printed as each row comes. JSON is printed when the `with` block ends, even early."""

    form: str  # "text", "csv" or "json"
    name: str  # the key of the rows in JSON
    tops: list[Top]  # each is to have a run of rows
    tolerance: Fraction
    parameters: dict[str, Any]
    complex_means: bool = False  # whether means have imaginary parts, even if the first row cannot show it
    runs: dict[Top, list[Row]] = field(default_factory=dict)
    footer: dict[str, Any] = field(default_factory=dict)  # more keys for JSON

    def add(self, top: Top, row: Row) -> None:
        """Add a row to the run of this top."""
        if self.form != "json":
            (self._print_csv if self.form == "csv" else self._print_text)(top, row)
        self.runs.setdefault(top, []).append(row)

    def __enter__(self) -> "Table":
        return self

    def __exit__(self, *_: object) -> None:
        if self.form == "json" and self.runs:
            rows = {self.name: [_json_of(row) for run in self.runs.values() for row in run]}
            print_run(self.parameters, rows | self.footer)

    def _print_text(self, _: Top, row: Row) -> None:
        finest = min(self.tolerance, _COARSEST_SHOWN)
        room, cells = len(str(int(1 / finest))) + 3, []
        for name, value in sorted(_flat(row, "mean {}"), key=lambda cell: cell[0] == "radius"):
            if isinstance(value, int | str):
                cells.append((name, value, 0))
                continue
            width = 2 * room + 10 if isinstance(value, acb) else room + (name not in _TITLES)
            cells.append((_TITLES.get(name, name), digits_of(value, finest), width))
            if name == "entropy":
                with precision(64):
                    spread = None if value is None else _widened(value, _COARSEST_SHOWN).exp()
                cells.append(("exp S", digits_of(spread, Fraction(0)), 0))
        widths = [max(len(title), _WIDTHS.get(title, width)) for title, _, width in cells]
        if not self.runs:
            print_row([title for title, _, _ in cells], widths)
        print_row([text for _, text, _ in cells], widths)

    def _print_csv(self, top: Top, row: Row) -> None:
        """A cell with the user's text starts with a letter, so no spreadsheet takes it for a formula."""
        cells: dict[str, object] = {"twist": repr(float(top.twist))} if isinstance(top, KickedTop) else {}
        has_imag = self.complex_means or any(isinstance(x, acb) for x in row.get("means", {}).values())
        for name, value in _flat(row, "mean({})"):
            if isinstance(value, int | str):
                cells[name] = value
                continue
            name = "".join(name.split())
            titles = ["real", "imag"] if name == "correlation" else [name]
            titles += [f"imag_{name}"] * (has_imag and name.startswith("mean("))
            for title, part in zip(titles, ("real", "imag"), strict=False):
                cells |= _csv_cells(title, None if value is None else getattr(value, part))
        cells["top"] = repr(top)
        csv.writer(sys.stdout, lineterminator="\n").writerows([cells] * (not self.runs) + [cells.values()])
        sys.stdout.flush()


def digits_of(ball: arb | acb | None, finest: Fraction) -> str:
    """Spell a ball's proven digits, but none finer than `finest`. Widening a ball only drops digits."""
    if isinstance(ball, acb):
        return f"({digits_of(ball.real, finest)}) + ({digits_of(ball.imag, finest)})i"
    return "none" if ball is None else proven_digits(_widened(ball, finest))


def _widened(ball: arb, least: Fraction) -> arb:
    return around(midpoint(ball), max(radius(ball), least))


def _flat(row: Row, name_of_mean: str) -> Iterator[tuple[str, Any]]:
    yield from ((name, value) for name, value in row.items() if name != "means")
    yield from ((name_of_mean.format(text), mean) for text, mean in row.get("means", {}).items())


def _json_of(value: Any) -> Any:
    if isinstance(value, acb):
        value = {"real": value.real, "imag": value.imag}
    if isinstance(value, dict):
        return {key: _json_of(item) for key, item in value.items()}
    return ball_json(value) if isinstance(value, arb) else value


def _csv_cells(name: str, ball: arb | None) -> dict[str, str]:
    """The concise form, and ends that hold whether they are read as decimals or as doubles."""
    cells = ["", "", ""]
    if ball is not None:
        ends = zip(bounds(ball), (decimal_down, decimal_up), strict=True)
        cells = [rounded(Fraction(end), 17) if abs(end) < float("inf") else str(end) for end, rounded in ends]
        cells.append(concise(ball, 17))
    return dict(zip((f"{name}_lower", f"{name}_upper", f"{name}_text"), cells, strict=True))

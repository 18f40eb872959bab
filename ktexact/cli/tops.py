"""The options of the commands that take a top, or a list of tops that differ in their twist."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import ktexact as kt
from ktexact.cli import options
from ktexact.exact.errors import InputError

if TYPE_CHECKING:
    from ktexact.cli.tables import Table

_MOVES = 'Any other top, as its moves in order: "turn(y, 1.7), twist(z, 3), twist((1, 0, 1), 2)".'
_TWISTS = "Strength of the twist, exact: 3, 0.1, 7/5. With --csv, also 1,2,3."
_CSV = "Print CSV, with ends rounded outward, instead of a table."


@dataclass(frozen=True)
class TopOptions:
    """The options that state one top, but for its spin."""

    twist: options.Twist = "3"
    turn: Annotated[str, Option(metavar="ANGLE", help="Angle of the turn about y, exact, in radians.")] = (
        "pi/2"
    )
    first: Annotated[str, Option(metavar="twist|turn", help="Which half of a step comes first.")] = "twist"
    moves: Annotated[str | None, Option("--top", metavar="MOVES", help=_MOVES)] = None

    def top(self, spin: str | None = None) -> kt.Top:
        """Make the top."""
        from ktexact.inputs.top_text import chosen_top

        return chosen_top(self.moves, self.twist, self.turn, spin, self.first)


@dataclass(frozen=True)
class TableOptions(TopOptions):
    """The options of a command that prints a table. As CSV, that may hold runs at several twists."""

    twist: Annotated[str, Option(metavar="A", help=_TWISTS)] = "3"
    json: options.Json = False
    csv: Annotated[bool, Option("--csv", help=_CSV)] = False

    def table(self, name: str, spin: str | None, tolerance: str, **parameters: Any) -> Table:
        """Make an empty table for the top of each twist. In JSON, `name` is the key of its rows."""
        from ktexact.cli.tables import Table
        from ktexact.exact.decimals import fraction_text
        from ktexact.inputs.parse import tolerance_of

        if self.csv and self.json:
            raise InputError("choose --csv or --json, not both")
        if "," in self.twist and not self.csv:
            raise InputError("a list of twists needs --csv. Write decimals with a point, as in 0.5")
        tops = list(dict.fromkeys(replace(self, twist=twist).top(spin) for twist in self.twist.split(",")))
        allowed, form = tolerance_of(tolerance), "csv" if self.csv else "json" if self.json else "text"
        return Table(
            form, name, tops, allowed, top_json(tops[0], tolerance=fraction_text(allowed), **parameters)
        )


def top_json(top: kt.Top, **more: Any) -> dict[str, Any]:
    """Give a top's parameters as exact text, and then `more`. One that is no kicked top has its moves."""
    from ktexact.inputs.top_text import moves_text

    spin = top.spin and str(top.spin)
    if isinstance(top, kt.KickedTop):
        return {"twist": str(top.twist), "turn": str(top.turn), "spin": spin, "first": top.first, **more}
    return {"top": moves_text(top), "spin": spin, **more}

"""The commands `orbit`, `lyapunov` and `portrait`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import ktexact as kt
from ktexact.cli.options import Json, Overwrite, Plot, Threads, triple
from ktexact.cli.outputs import check_plot
from ktexact.cli.terminal import note, print_estimates, print_run, print_table, progress_bar
from ktexact.cli.tops import TopOptions, top_json
from ktexact.exact.errors import InputError
from ktexact.exact.limits import DEFAULT_TOLERANCE

if TYPE_CHECKING:
    from flint import arb

Start = Annotated[
    Any, Option(metavar="X Y Z", parser=triple, help="The first point, exact. It is scaled onto the sphere.")
]
OrbitSteps = Annotated[int | None, Option(metavar="N", help="Number of steps; negative for the inverse map.")]
Radius = Annotated[str, Option(metavar="T", help="Largest radius of a coordinate, exponent or trace.")]

_PERIODIC = "List the fixed points with their stability, and at a turn of pi/2 the period-4 orbit."
_CUT = "Call an orbit regular below this exponent. [default: if it runs all 10000 steps]"
_ROWS_AT_EACH_END = 10


def orbit(
    *,
    start: Start = None,
    steps: OrbitSteps = None,
    periodic: Annotated[bool, Option("--periodic", help=_PERIODIC)] = False,
    chosen: TopOptions,
    tolerance: Radius = DEFAULT_TOLERANCE,
    as_json: Json = False,
    plot: Plot = None,
    overwrite: Overwrite = False,
) -> None:
    """Follow the true orbit of a point, with a certified finite-time exponent.

    \b
    Examples:
      ktexact orbit --start 1 2 -3 --steps 2000 --plot orbit.png
      ktexact orbit --periodic --twist 3
    """
    top = chosen.top()
    if periodic:
        if start is not None or steps is not None or plot is not None:
            raise InputError("--periodic finds its own orbits. Leave out --start, --steps and --plot")
        return _print_periodic(top, tolerance, as_json)
    if start is None or steps is None:
        raise InputError("give --start X Y Z and --steps N, or --periodic")
    check_plot(plot, overwrite)
    with progress_bar() as progress:
        result = kt.orbit(start, top, steps, tolerance=tolerance, progress=progress)
    if as_json:
        print_run(top_json(top, start=start, steps=steps, tolerance=tolerance), result.to_json())
    else:
        direction = -1 if steps < 0 else 1
        _print_points(result.points, direction, tolerance)
        if result.exponent is not None:
            print(f"\nfinite-time exponent (certified): {_digits([result.exponent], tolerance)[0]}")
    if plot:
        from ktexact.plots.orbits import plot_orbit

        plot_orbit(result.to_numpy(), f"{steps} steps from ({', '.join(start)}), {_described(top)}", plot)


def lyapunov(
    chosen: TopOptions,
    orbits: Annotated[int, Option(metavar="N", help="Number of random orbits.")] = 100_000,
    seed: Annotated[int, Option(metavar="N", help="Seed of the starting points.")] = 0,
    cut: Annotated[str | None, Option(metavar="EXPONENT", help=_CUT)] = None,
    stop_axis: Annotated[
        str, Option(metavar="AXIS", help="Stop an orbit when its tangent ellipse is this long.")
    ] = "1e16",
    threads: Threads = None,
    as_json: Json = False,
    plot: Plot = None,
    overwrite: Overwrite = False,
) -> None:
    """Estimate the Lyapunov exponent, and redo the paper's statistics. Floating point, not certified.

    \b
    Example:
      ktexact lyapunov --twist 3 --orbits 100000 --plot exponents.png
    """
    from ktexact.orbits import statistics

    top = chosen.top()
    check_plot(plot, overwrite)
    with progress_bar() as progress:
        result = statistics.lyapunov(
            top, orbits, seed=seed, cut=cut, stop_axis=stop_axis, threads=threads, progress=progress
        )
    if as_json:
        summary = {**result.to_json(), "bias": statistics.BIAS, "histogram": result.histogram()}
        print_run(top_json(top, orbits=orbits, seed=seed, cut=cut, stop_axis=stop_axis), summary)
    else:
        rule = f"runs all {statistics.STEPS} steps" if cut is None else f"has an exponent below {result.cut}"
        print(f"Floating-point statistics of {orbits} orbits, not certified. A regular orbit {rule}.")
        estimates = {
            "Lyapunov exponent": result.exponent,
            "regular fraction": result.regular_fraction,
            "the paper's mean exponent of the rest": result.mean,
            "its standard deviation": result.std,
        }
        print_estimates(estimates)
        print(f"{statistics.BIAS} This run stopped at {result.stop_axis:g}: see --stop-axis.")
    if plot:
        from ktexact.plots.orbits import plot_histogram

        plot_histogram(result.histogram(), f"{orbits} random orbits, {_described(top)}", plot)


def portrait(
    output: Annotated[Path, Option(metavar="FILE", help="The picture (.png, .svg or .pdf).")],
    chosen: TopOptions,
    orbits: Annotated[int, Option(metavar="N", help="Number of orbits.")] = 200,
    steps: Annotated[int, Option(metavar="N", help="Number of steps of each.")] = 400,
    overwrite: Overwrite = False,
) -> None:
    """Draw a phase portrait of many orbits. Floating point, not certified.

    \b
    Example:
      ktexact portrait --twist 2.5 --output portrait.png
    """
    check_plot(output, overwrite)
    kt.plot_portrait(chosen.top(), output, orbits=orbits, steps=steps, overwrite=overwrite)
    note(f"wrote {output}")


def _print_periodic(top: kt.Top, tolerance: str, as_json: bool) -> None:
    with progress_bar() as progress:
        found = kt.periodic_orbits(top, tolerance=tolerance, progress=progress)
    if as_json:
        listing = {"certified": True, "orbits": [cycle.to_json() for cycle in found]}
        return print_run(top_json(top, tolerance=tolerance), listing)
    print_table(
        ("period", "stability", "trace", "x", "y", "z"),
        [
            (cycle.period, cycle.stability, *_digits((cycle.trace, *cycle.points[0]), tolerance))
            for cycle in found
        ],
    )


def _print_points(points: Sequence[Sequence[arb]], direction: int, tolerance: str) -> None:
    shown = [k for k in range(len(points)) if min(k, len(points) - 1 - k) <= _ROWS_AT_EACH_END]
    rows: list[Sequence[object]] = [(direction * k, *_digits(points[k], tolerance)) for k in shown]
    if len(shown) < len(points):
        rows.insert(_ROWS_AT_EACH_END + 1, ("...", "(--json has all)", "", ""))
    print_table(("step", "x", "y", "z"), rows)


def _digits(balls: Sequence[arb], tolerance: str) -> list[str]:
    """Proven digits, but no more than were asked for."""
    from ktexact.cli.tables import digits_of
    from ktexact.inputs.parse import tolerance_of

    return [digits_of(x, tolerance_of(tolerance) / 100 * (not x.is_exact())) for x in balls]


def _described(top: kt.Top) -> str:
    from ktexact.inputs.top_text import moves_text

    if not isinstance(top, kt.KickedTop):
        return moves_text(top)
    return f"twist {top.twist}, turn {top.turn}" + ", turning first" * (top.first == "turn")

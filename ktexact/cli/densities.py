"""The commands that ask how the map mixes densities: their correlation, resonances and growth of entropy."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

import ktexact as kt
from ktexact.cli import options
from ktexact.cli.inputs import FileOptions
from ktexact.cli.outputs import check_plot
from ktexact.cli.terminal import note, print_estimates, print_run, print_table, progress_bar
from ktexact.cli.tops import TableOptions, TopOptions, top_json
from ktexact.exact.limits import DEFAULT_TOLERANCE

_EVERY_STEP_TO = 10  # the table then shows the steps 20, 50, 100, 200 and so on, and the last


def correlation(
    *,
    initial: options.Initial,
    steps: options.Steps,
    against: Annotated[
        str | None,
        Option("--with", metavar="EXPRESSION|FILE", help="The density at rest. [default: --initial]"),
    ] = None,
    tops: TableOptions,
    spin: options.Spin = None,
    tolerance: options.Tolerance = DEFAULT_TOLERANCE,
    engine: options.Engine = "fast",
    threads: options.Threads = None,
    reading: FileOptions,
    force: options.Force = False,
) -> None:
    """Enclose the inner product of one density with another after each step, for twice the steps of evolve.

    \b
    Example:
      ktexact correlation --initial x --twist 3 --steps 8 --tolerance 1e-10
    """
    asked = {"initial": initial, "with": against or initial, "steps": steps}
    table = tops.table("steps", spin, tolerance, **asked)
    texts = dict.fromkeys((initial, against or initial))
    shared = reading.choices.keys() if len(texts) > 1 else ()  # each then serves the file that offers it
    moving, *others = (reading.read(text, shared=shared)[0] for text in texts)
    resting = others[0] if others else moving
    shows_real = table.form == "text" and resting.is_real and moving.is_real
    running = options.given(tolerance=table.tolerance, threads=threads, engine=engine, force=force)
    with table, progress_bar() as progress:
        for top in table.tops:
            values = kt.correlation(resting, moving, top, steps, progress=progress, **running)
            for count, value in enumerate(values):
                step = -count if steps < 0 else count
                table.add(top, {"step": step, "correlation": value.real if shows_real else value})


def resonances(
    *,
    lmax: Annotated[int, Option(metavar="L", help="The degree at which the matrix is cut.")],
    count: Annotated[int, Option(metavar="N", help="Number of eigenvalues.")] = 3,
    tops: TableOptions,
    spin: options.Spin = None,
    tolerance: options.ValueTolerance = DEFAULT_TOLERANCE,
    threads: options.Threads = None,
) -> None:
    """List the largest eigenvalues, but the constant's 1, of the map's matrix cut at a degree.

    They are proven to be the largest of that matrix, and approximate Ruelle-Pollicott resonances.

    \b
    Example:
      ktexact resonances --lmax 10 --count 3 --top "turn(y, 1), turn(z, 1), twist(z, 10)"
    """
    from ktexact.special.ball_array import balls_of

    table = tops.table("resonances", spin, tolerance, lmax=lmax, count=count)
    with table, progress_bar() as progress:
        for top in table.tops:
            values = kt.resonances(
                top, lmax, count, tolerance=table.tolerance, threads=threads, progress=progress
            )
            for index, (value, size) in enumerate(zip(values, balls_of(abs(values)), strict=True)):
                table.add(top, {"index": index, "size": size, "real": value.real, "imag": value.imag})


def growth(
    *,
    initial: options.Initial,
    steps: Annotated[int, Option(metavar="N", help="Number of steps.")],
    chosen: TopOptions,
    pairs: Annotated[int, Option(metavar="N", help="Number of random pairs of points.")] = 100_000,
    seed: Annotated[int, Option(metavar="N", help="Seed of the points.")] = 0,
    threads: options.Threads = None,
    json: options.Json = False,
    reading: FileOptions,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw 2<H> against the predicted slope.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Estimate how fast the entropy of a density grows. Floating point, not certified.

    Follows 2<H>, twice the mean log degree, which the entropy stays near. Its predicted gain in a step is
    twice the Lyapunov exponent, weighted by the share of the density that mixes.

    \b
    Example:
      ktexact growth --initial x --twist 3 --steps 200 --plot growth.png
    """
    top = chosen.top()
    check_plot(plot, overwrite)
    density, _ = reading.read(initial)
    with progress_bar() as progress:
        result = kt.entropy_growth(
            density, top, steps, pairs=pairs, seed=seed, threads=threads, progress=progress
        )
    if json:
        asked = top_json(
            top, initial=initial, convention=reading.convention, steps=steps, pairs=pairs, seed=seed
        )
        print_run(asked, result.to_json())
    else:
        _print_growth(result)
    if plot:
        from ktexact.plots.growth import plot_growth

        plot_growth(result, f"from {initial}, {top!r}", plot)
        note(f"wrote {plot}")


def _print_growth(result: kt.EntropyGrowth) -> None:
    last, values, errors = result.steps, result.values, result.errors
    round_steps = (digit * 10**power for power in range(len(str(last))) for digit in (1, 2, 5))
    shown = sorted({min(step, last) for step in (*range(_EVERY_STEP_TO), *round_steps, last)})
    print(f"Floating-point statistics of {result.pairs} pairs of points, not certified.")
    print_table(
        ("step", "2<H>", "sampling error"), [(k, f"{values[k]:.3f}", f"{errors[k]:.3f}") for k in shown]
    )
    estimates = {
        f"gain in a step, from step {last // 2} to {last}": result.rate,
        "predicted gain in the long run": result.predicted_rate,
        "share of the density that mixes": result.mixing_share,
    }
    print()
    print_estimates(estimates)

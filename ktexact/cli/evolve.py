"""`ktexact evolve`: a row a step, or with --dry-run what the steps would cost."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import ktexact as kt
from ktexact.cli import options
from ktexact.cli.inputs import FileOptions
from ktexact.cli.outputs import OutputOptions
from ktexact.cli.terminal import note, print_run, print_table, progress_bar
from ktexact.cli.tops import TableOptions
from ktexact.exact.errors import InputError, KtexactError, NoBoundError
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.support.machine import available_memory, bytes_text, duration_text, thread_count

if TYPE_CHECKING:
    from ktexact.cli.tables import Row, Table
    from ktexact.evolution.forecast import Forecast

Initial = Annotated[
    str,
    Option(
        metavar="EXPRESSION|FILE",
        help="A polynomial in x, y, z and Y(l,m), blob(theta, phi, concentration), a coefficient file, "
        "or with --spin the ket coherent(theta, phi).",
    ),
]
Means = Annotated[
    list[str] | None,
    Option("--mean", metavar="POLYNOMIAL", help="Also give this mean, as of z, or Jz for a ket; may repeat."),
]
MeanLogDegree = Annotated[
    bool, Option("--mean-log-degree", help="Also give <H>, the mean of 1 + 1/2 + ... + 1/l over the degrees.")
]
UpTo = Annotated[int | None, Option(metavar="L", help="Compute only the true density's degrees up to L.")]
TruncateAt = Annotated[
    int | None, Option(metavar="L", help="Follow the model that cuts to L after each twist.")
]
Output = Annotated[Path | None, Option(metavar="FILE", help="Save the result; the suffix picks the format.")]
PlotSteps = Annotated[
    Path | None, Option(metavar="FILE", help="Draw the entropy, or each --mean, against the step.")
]
Checkpoint = Annotated[
    Path | None, Option(metavar="DIR", help="Save each finished step here; the same command resumes.")
]
CrossCheck = Annotated[
    bool, Option("--cross-check", help="Sample the last step's true error at points, without the engine.")
]
DryRun = Annotated[
    bool, Option("--dry-run", help="Estimate each step's lmax, memory, disk and time, and run nothing.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Compute, and hold the state, on this Dask cluster.")
]


def evolve(
    *,
    initial: Initial,
    steps: options.Steps,
    tops: TableOptions,
    spin: options.Spin = None,
    tolerance: options.Tolerance = DEFAULT_TOLERANCE,
    mean: Means = None,
    mean_log_degree: MeanLogDegree = False,
    up_to: UpTo = None,
    truncate_at: TruncateAt = None,
    engine: options.Engine = "fast",
    threads: options.Threads = None,
    reading: FileOptions,
    output: Output = None,
    writing: OutputOptions,
    plot: options.Plot = None,
    plot_steps: PlotSteps = None,
    checkpoint: Checkpoint = None,
    cross_check: CrossCheck = False,
    dry_run: DryRun = False,
    force: options.Force = False,
    scheduler: Scheduler = None,
) -> None:
    """Evolve a density under the kicked top, with proven bounds.

    Prints a row a step: the highest degree kept, the D-entropy S to its proven digits, exp S, and the
    radius, which bounds the L2 distance from the true density. A ket's row has the linear entropy of one
    qubit and the mean spin over j; its --output is an array, and its --plot the Husimi function.

    \b
    Examples:
      ktexact evolve --initial x --twist 3 --steps 5
      ktexact evolve --initial "1 + x*y" --turn pi/3 --steps 2 --output state.ktx
      ktexact evolve --initial "blob(1, 2, 20)" --twist 1,2,3 --steps 3 --mean z --tolerance 1e-6 --csv
      ktexact evolve --initial x --top "turn(y, 1.7), twist(z, 3), twist(x, 1)" --steps 3
      ktexact evolve --initial "coherent(1, 2)" --spin 20 --first turn --steps 10
    """
    from ktexact.cli.evolve_outputs import Outputs
    from ktexact.engines.fast import keeper_of
    from ktexact.evolution.checkpoint import checkpointed_trajectory, has_checkpoints
    from ktexact.evolution.forecast import forecast
    from ktexact.evolution.request import checked_request
    from ktexact.states.ket import ket_named, names_ket

    limits = options.given(up_to=up_to, truncate_at=truncate_at)
    asked = {"initial": initial, "convention": reading.convention, "steps": steps, "engine": engine}
    table = tops.table("steps", spin, tolerance, **asked, **limits)
    settings = {"tolerance": table.tolerance, "threads": thread_count(threads), "engine": engine, **limits}
    resumes = checkpoint is not None and has_checkpoints(checkpoint)
    outputs = Outputs(output, writing, plot, plot_steps, resumes)
    if len(table.tops) > 1 and (output or plot or checkpoint or dry_run):
        raise InputError("--output, --plot, --checkpoint and --dry-run take one twist, not a list")
    if cross_check and (limits or spin is not None):
        raise InputError("--cross-check follows points, so it takes no --spin, --up-to or --truncate-at")
    if names_ket(initial):
        unfit = limits | options.given(**vars(reading), output_lmax=writing.output_lmax)
        unfit |= options.given(checkpoint=checkpoint, scheduler=scheduler, dry_run=dry_run)
        unfit |= options.given(mean_log_degree=mean_log_degree)
        if name := next(iter(unfit), None):
            raise InputError(f"--{name.replace('_', '-')} is for a density, and this is a ket. Leave it out.")
        if spin is None:
            raise InputError(
                "a coherent state needs the quantum top: add --spin J. The classical one takes a blob."
            )
        start: Any = ket_named(initial, table.tops[0].spin)
        observe = partial(_ket_row, mean or ("Jx/j", "Jy/j", "Jz/j"))
    else:
        if dry_run and tops.csv:
            raise InputError("--dry-run prints a table or --json, not --csv")
        if up_to is not None and plot_steps and not mean:
            raise InputError("--up-to gives no entropy, so --plot-steps needs a --mean to draw")
        if up_to is not None and mean_log_degree:
            raise InputError("--up-to gives no whole density, as --mean-log-degree needs")
        if up_to is not None and (checkpoint or plot or (output and output.suffix.lower() == ".ktx")):
            raise InputError("--up-to gives no whole density, as --checkpoint, --plot and a .ktx file need")
        if up_to is not None and writing.output_lmax is not None and writing.output_lmax > up_to:
            raise InputError(
                "--output-lmax must not exceed --up-to: the higher degrees are unknown, not zero"
            )
        outputs.check(None, projection=up_to is not None)
        functions = [kt.Density.from_expression(text) for text in mean or ()]
        start, observe = None, partial(_density_row, mean or (), mean_log_degree, threads, cache(note))

    run: Any = kt.trajectory if checkpoint is None else partial(checkpointed_trajectory, directory=checkpoint)
    subject, count = _subject(up_to, truncate_at), 0
    with _cluster(scheduler) as executor:
        settings["executor"] = executor
        if start is None:
            start, _ = reading.read(initial, store=keeper_of(executor))
            table.complex_means = not all(function.is_real for function in (start, *functions))
        outputs.check(start)
        if dry_run:
            rows = forecast(checked_request(start, table.tops[0], steps, **settings))
            return _print_forecast(rows, table, executor, checkpoint)
        with table:
            try:
                with progress_bar() as progress:
                    for top in table.tops:
                        states = run(start, top, steps, force=force, progress=progress, **settings)
                        for count, state in enumerate(states):
                            if limits and not table.runs:
                                lost = ", so there is no entropy" * (up_to is not None)
                                note(f"ktexact: rows, radii and files are those of {subject}{lost}")
                            table.add(top, {"step": -count if steps < 0 else count} | observe(state))
                        if cross_check:
                            _cross_check(table, state, start, top, steps, threads=threads, progress=progress)
                if output:
                    table.footer["output"] = outputs.write_state(state, subject)
            except (KtexactError, MemoryError):
                if count and isinstance(state, kt.Density) and checkpoint is None and up_to is None:
                    outputs.rescue(state, count)
                raise
            outputs.write_plots(state, table, means=bool(mean))


def _cross_check(table: Table, *arguments: Any, **settings: Any) -> None:
    check = kt.cross_check(*arguments, **settings)
    table.footer["cross_check"] = check.to_json()
    note(f"ktexact: the cross-check passed, which is evidence and no proof: {check}")


def _density_row(
    means: Sequence[str], log_degree: bool, threads: int | None, say: Callable[[str], None], state: Any
) -> Row:
    """A quantity that has no bound is None, and `say` is told why."""

    def bounded(quantity: Callable[[], Any]) -> Any:
        try:
            return quantity()
        except NoBoundError as error:
            return say(f"ktexact: {error}")

    entropy = None if state.is_projection else bounded(partial(state.entropy, threads=threads))
    row = {"lmax": state.lmax, "radius": _radius_text(state), "entropy": entropy}
    row |= {"mean_log_degree": bounded(state.mean_log_degree)} if log_degree else {}
    return row | ({"means": {text: bounded(partial(state.mean, text)) for text in means}} if means else {})


def _ket_row(means: Sequence[str], ket: Any) -> Row:
    expectations = {text: ket.expectation(text) for text in means}
    return {"radius": _radius_text(ket), "linear_entropy": ket.linear_entropy(), "means": expectations}


def _radius_text(state: Any) -> str:
    from ktexact.exact.balls import upper
    from ktexact.exact.decimals import decimal_up

    return decimal_up(upper(state.radius))


def _subject(up_to: int | None, truncate_at: int | None) -> str:
    whole = "the true density" if truncate_at is None else f"the model that cuts at degree {truncate_at}"
    return whole if up_to is None else f"only the degrees up to {up_to} of {whole}"


@contextmanager
def _cluster(scheduler: str | None) -> Iterator[Any]:
    """Give the executor of the cluster at this address, or None."""
    with ExitStack() as stack:
        executor = None
        if scheduler is not None:
            from ktexact.engines.cluster import dask_executor

            logging.disable()  # Dask logs a traceback for each lost connection
            stack.callback(logging.disable, logging.NOTSET)
            executor = stack.enter_context(dask_executor(scheduler, gather=False))
        yield executor


def _print_forecast(
    forecasts: Sequence[Forecast], table: Table, cluster: Any, checkpoint: Path | None
) -> None:
    rows = [f._replace(step=-f.step if table.parameters["steps"] < 0 else f.step) for f in forecasts]
    if table.form == "json":
        return print_run(table.parameters, {"certified": False, "forecast": [row._asdict() for row in rows]})
    sizes = ["memory", *["cluster"] * bool(cluster), *["file"] * bool(checkpoint)]
    cells = [
        (row.step, row.lmax, *(bytes_text(getattr(row, size)) for size in sizes), duration_text(row.seconds))
        for row in rows
    ]
    print_table(("step", "lmax", *sizes, "time"), cells)
    total = duration_text(sum(row.seconds for row in rows))
    total += f", and {bytes_text(sum(row.file for row in rows))} of checkpoints" * bool(checkpoint)
    free = f"This machine has {bytes_text(available_memory())} free"
    free += f", and the cluster {cluster.room_text()}" if cluster else ""
    note(f"Estimates, not bounds: about {total} in all. {free}.")

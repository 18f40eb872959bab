"""Results go to standard output, remarks and progress to standard error. All text is printed as text."""

import io
import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from ktexact.support.machine import Progress, no_progress
from ktexact.version import __version__, versions

_COMPILING = " (compiling, on first use)"


def print_json(document: Mapping[str, object]) -> None:
    """Print one JSON object, with the versions of ktexact and its libraries."""
    print(json.dumps({"versions": versions(), **document}, indent=2, allow_nan=False), flush=True)


def print_run(parameters: Mapping[str, object], results: Mapping[str, object]) -> None:
    """Print as JSON what a command was asked, and what it found."""
    print_json({"version": __version__, "parameters": parameters, **results})


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. A cell is never cut or wrapped, whatever the terminal's width."""
    lines = [[_printable(str(cell)) for cell in row] for row in (headers, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print_row(line, widths)


def print_estimates(estimates: Mapping[str, Sequence[float] | None]) -> None:
    """Print statistics by name, each with its sampling error. None stands for one of too few orbits."""
    rows = [
        (name, *(f"{part:.4f}" for part in estimate)) if estimate else (name, "too few orbits", "")
        for name, estimate in estimates.items()
    ]
    print_table(("statistic", "value", "sampling error"), rows)


def print_row(cells: Sequence[object], widths: Sequence[int]) -> None:
    """Print one row of a table whose later rows are not known yet."""
    padded = (_printable(str(cell)).ljust(width) for cell, width in zip(cells, widths, strict=True))
    print("  ".join(padded).rstrip(), flush=True)


def note(text: str) -> None:
    """Print a remark to standard error."""
    with suppress(OSError):  # a remark that nobody can read must not end the work
        print("\n".join(map(_printable, text.split("\n"))), file=sys.stderr, flush=True)


def prepare_streams() -> None:
    """Spell out what the terminal's encoding lacks, and let a closed stream swallow what it is given.

    A closed descriptor is filled first, or the next file to be opened would get the stream's text.
    """
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        if (stream := getattr(sys, name)) is None:
            _to_nowhere(descriptor)
            setattr(sys, name, open(descriptor, "w" if descriptor else "r", errors="replace", closefd=False))  # noqa: SIM115
        elif descriptor and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def flush_or_drop_streams() -> None:
    """Give up text that cannot be written, or Python would complain when it flushes at exit."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            _to_nowhere(stream.fileno())


def _to_nowhere(descriptor: int) -> None:
    os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Give `progress(label, fraction done)`, which draws a bar with the time left, on a terminal only."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich.console import Console
    from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeRemainingColumn
    from rich.progress import Progress as Bars

    from ktexact.kernel.compiled import watchers

    with Bars(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        TextColumn("left{task.fields[remark]}"),
        console=Console(file=sys.stderr, soft_wrap=True, highlight=False, markup=False, emoji=False),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),  # rows then appear above the bar; a pipe keeps its rows
        speed_estimate_period=600,
    ) as bar:
        task = bar.add_task("starting", total=1, remark="")
        watchers.append(lambda busy: bar.update(task, remark=_COMPILING if busy else "", refresh=True))
        try:
            yield lambda label, fraction: bar.update(task, description=_printable(label), completed=fraction)
        finally:
            watchers.pop()


def restore_cursor() -> None:
    """Show the cursor that a progress bar hid, for an exit that skips the bar's own tidying."""
    if sys.__stderr__ and sys.__stderr__.isatty():
        print("\x1b[?25h", file=sys.__stderr__, flush=True)


def _printable(text: str) -> str:
    """The text with control characters spelled out, so that a file's name cannot drive the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)

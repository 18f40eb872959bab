"""The commands under `ktexact report`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from ktexact.cli.audit import accuracy
from ktexact.cli.commands import with_groups
from ktexact.cli.options import Overwrite, Threads
from ktexact.cli.terminal import progress_bar

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Write a report.\n\n\b\nExample:\n  ktexact report paper --output paper --quick",
)


@app.command()
def paper(
    output: Annotated[Path, Option(metavar="DIR", help="Folder for the text, figures and data.")],
    quick: Annotated[bool, Option("--quick", help="Fewer steps and orbits: seconds, not minutes.")] = False,
    long_runs: Annotated[
        Path | None, Option(metavar="DIR", help="Also draw on the records of long runs in this folder.")
    ] = None,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Redo Peres and Terno's paper: its figures, and a verdict on each of its claims.

    \b
    Example:
      ktexact report paper --output paper --quick
    """
    from ktexact.report.paper.build import write_report
    from ktexact.report.paper.plan import FULL, QUICK

    plan = QUICK if quick else FULL
    with progress_bar() as progress:
        page = write_report(
            output, plan, long_runs=long_runs, threads=threads, progress=progress, overwrite=overwrite
        )
    print(page)


app.command()(with_groups(accuracy))

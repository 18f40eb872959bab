"""The files that `ktexact evolve` writes: checked before the first step, and written after the last."""

import filecmp
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from dataclasses import dataclass, replace
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

from flint import acb

from ktexact.cli.outputs import OutputOptions, check_plot, write_plot
from ktexact.cli.tables import Table
from ktexact.cli.terminal import note, progress_bar
from ktexact.exact.decimals import decimal_up
from ktexact.exact.errors import InputError, KtexactError
from ktexact.exact.limits import check_spin
from ktexact.formats.results.saving import check_target, save_balls
from ktexact.inputs.top import KickedTop
from ktexact.quantum.amplitudes import is_downward
from ktexact.states.density import Density
from ktexact.states.ket import Ket
from ktexact.support.atomic import check_writable


@dataclass(frozen=True)
class Outputs:
    """A run that `resumes` from checkpoints may name files that exist, if it would write the same ones."""

    state: Path | None
    writing: OutputOptions
    plot: Path | None
    plot_steps: Path | None
    resumes: bool

    def check(self, start: Density | Ket | None, *, projection: bool = False) -> None:
        """Fail now if a file could not be written for a run from this state, or from some density."""
        may_exist = self.writing.overwrite or self.resumes
        if self.plot and self.plot_steps and self.plot.resolve() == self.plot_steps.resolve():
            raise InputError("--plot and --plot-steps name one file. Give each its own.")
        for picture in (self.plot, self.plot_steps):
            check_plot(picture, may_exist)
        if isinstance(start, Ket) and self.plot:
            check_spin(start.spin, "a Wigner or Husimi function")
        if self.state is None:
            if self.writing.output_convention is not None or self.writing.output_lmax is not None:
                raise InputError("--output-convention and --output-lmax describe a file: add --output FILE")
        elif isinstance(start, Ket):
            is_downward(self.writing.output_convention or "standard")
            check_target(self.state, overwrite=may_exist)
        else:
            replace(self.writing, overwrite=may_exist).check(self.state, start, projection=projection)

    def write_state(self, state: Density | Ket, subject: str) -> dict[str, str]:
        """Save the last state, which stands for `subject`. Give the path and its distance from that."""
        with self._place(self.state) as path:
            if isinstance(state, Ket):
                convention = self.writing.output_convention or "standard"
                distance = save_balls(state, path, convention, overwrite=self.writing.overwrite)
                within = f"within {decimal_up(distance)} of the true ket in L2"
                note(f"wrote {path}: convention {convention}, {within}")
            else:
                distance = self.writing.write(state, path, subject)
        return {"path": str(self.state), "radius": decimal_up(distance)}

    def write_plots(self, state: Density | Ket, table: Table, *, means: bool) -> None:
        """Draw the last state, and for each twist the table's means or else its entropy."""
        if self.plot:
            with progress_bar() as progress:
                density = state.husimi(progress=progress) if isinstance(state, Ket) else state
            with self._place(self.plot) as path:
                write_plot(density, path)
        if self.plot_steps:
            with self._place(self.plot_steps) as path:
                _plot_runs(table, path, means)

    def rescue(self, state: Density, step: int) -> None:
        """Keep the last finished state of a run that failed, but not under the name that was asked for."""
        if self.state is None:
            return
        path = self.state.with_name(f"{self.state.stem}.step-{step}.ktx")
        if path.exists():
            return note(f"ktexact: {path} exists already, so the state after step {step} is not saved")
        try:
            OutputOptions().write(state, path)
        except KtexactError as error:
            note(f"ktexact: {error}")

    @contextmanager
    def _place(self, path: Path | None) -> Iterator[Path]:
        """Give the place to write. Without `overwrite`, a file that is there is only compared."""
        assert path is not None
        if self.writing.overwrite or not path.exists():
            yield path
            return
        with TemporaryDirectory(prefix=".ktexact-", dir=path.parent) as scratch, redirect_stderr(StringIO()):
            yield Path(scratch, path.name)
            if not filecmp.cmp(path, Path(scratch, path.name), shallow=False):
                check_writable(path)
        note(f"{path} holds this result already")


def _plot_runs(table: Table, path: Path, means: bool) -> None:
    from ktexact.plots.steps import plot_steps
    from ktexact.plots.style import finished, own_axes, plotting

    with plotting(path, None, 7, 4, overwrite=True) as figure:
        axes = own_axes(figure)
        for top, rows in table.runs.items():
            key, title = (
                ("entropy", "entropy S") if "entropy" in rows[0] else ("linear_entropy", "linear entropy")
            )
            series = {} if means else {title: [row[key] for row in rows]}
            for text, first in rows[0]["means"].items() if means else ():
                name = f"{'real part of the ' * isinstance(first, acb)}mean of {text}"
                series[name] = [row["means"][text] for row in rows]
            for name, values in series.items():
                label = f"{name}, twist {top.twist}" if isinstance(top, KickedTop) else name
                plot_steps(values, label=label, ax=axes)
        axes.set_xlabel("inverse step" if table.parameters["steps"] < 0 else "step")
        finished(figure, path, f"from {table.parameters['initial']}", None)
    note(f"wrote {path}")

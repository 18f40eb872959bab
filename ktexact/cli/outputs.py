"""Write the density of a command, and its picture. What could not be written is refused before the work."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Annotated

from typer import Option

import ktexact as kt
from ktexact.cli import options
from ktexact.cli.terminal import note, progress_bar
from ktexact.support.atomic import check_writable


@dataclass(frozen=True)
class OutputOptions:
    """The options that say how to write a density."""

    output_convention: Annotated[
        str | None, Option(metavar="NAME", help="Convention of the file written.")
    ] = None
    output_lmax: Annotated[int | None, Option(metavar="L", help="Highest degree of the file written.")] = None
    overwrite: options.Overwrite = False

    def check(self, path: Path, start: kt.Density | None = None, *, projection: bool = False) -> None:
        """Fail now if the result of a run from `start` could not be written. It may be a `projection`."""
        from ktexact.conventions.export import check_holds
        from ktexact.formats.files import checked_format
        from ktexact.states.density import state_of

        convention, lmax = self.output_convention, self.output_lmax
        _, chosen = checked_format(path, convention, lmax, 0, projection, overwrite=self.overwrite)
        if start is not None:
            check_holds(chosen, state_of(start))

    def write(self, density: kt.Density, path: Path, subject: str = "the true density") -> Fraction:
        """Save, then say and return how far the file may be in L2 from `subject`, for which it stands."""
        from ktexact.exact.decimals import decimal_up
        from ktexact.formats.catalogue import KTX
        from ktexact.formats.files import output_format, write
        from ktexact.states.density import state_of

        (form, chosen), lmax = output_format(path, self.output_convention), self.output_lmax
        with progress_bar() as progress:
            distance = write(density, path, self.output_convention, lmax, progress, overwrite=self.overwrite)
        if lmax is None:
            lmax = (density.is_projection and state_of(density).band) or density.lmax
        if form is KTX:
            note(f"wrote {path}: lmax {min(lmax, density.lmax)}, radius {decimal_up(distance)}")
        else:
            within = f"within {decimal_up(distance)} of {subject} in L2"
            note(f"wrote {path}: convention {chosen}, lmax {lmax}, {within}")
        if density.constants and not form.has_labels:
            listed = ", ".join(f"{key} {value}" for key, value in density.constants.items())
            note(f"{path} is a bare array, with no room for the model's constants: {listed}")
        return distance


def check_plot(path: Path | None, overwrite: bool) -> None:
    """Fail now if a picture is asked for, and could not be written."""
    if path is not None:
        from ktexact.plots.style import check_picture

        check_writable(path, overwrite=overwrite)
        check_picture(path)


def write_plot(density: kt.Density, path: Path) -> None:
    """Draw a density, in a file that `check_plot` has allowed."""
    kt.plot_density(density, path, overwrite=True)
    note(f"wrote {path}")

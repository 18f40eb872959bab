"""The commands on files: rotate, convert, show and conventions."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option
from typer.core import TyperCommand

import ktexact as kt
from ktexact.cli import options
from ktexact.cli.inputs import FileOptions
from ktexact.cli.outputs import OutputOptions, check_plot, write_plot
from ktexact.cli.terminal import print_json, print_row, print_table, progress_bar
from ktexact.exact.errors import InputError, NoBoundError
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.support.atomic import check_writable

Source = Annotated[
    str,
    Argument(
        metavar="FILE",
        help="A coefficient file, - for standard input, or an expression in x, y, z, Y(l,m) or blob.",
    ),
]
Angles = Annotated[
    Any,
    Option(
        metavar="ALPHA BETA GAMMA",
        parser=options.triple,
        help="Euler angles of the active rotation Rz Ry Rz.",
    ),
]
_NEGATED = re.compile(r"-(?!-|h$).").match


class SourceCommand(TyperCommand):
    """Takes an argument such as -1+y for the expression that it is, and not for short options."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = [x for x in self.get_params(ctx) if x.param_type_name == "option"]
        counts = {name: 0 if getattr(x, "is_flag", False) else x.nargs for x in options for name in x.opts}
        named, arguments, rest = list[str](), [], list(args)
        while rest and (word := rest.pop(0)) != "--":
            if word.startswith("-") and word != "-" and not _NEGATED(word):
                count = counts.get(word, 0)
                if len(rest) < count:  # the parser says what is missing
                    return super().parse_args(ctx, [word, *rest])
                named, rest = [*named, word, *rest[:count]], rest[count:]
            else:
                arguments.append(word)
        return super().parse_args(ctx, [*named, "--", *arguments, *rest])


def rotate(
    source: Source,
    angles: Angles,
    output: Annotated[Path, Option(metavar="FILE", help="The result; the suffix picks the format.")],
    reading: FileOptions,
    writing: OutputOptions,
    tolerance: options.Tolerance = DEFAULT_TOLERANCE,
    threads: options.Threads = None,
    engine: options.Engine = "fast",
) -> None:
    """Rotate a density actively by Rz(ALPHA) Ry(BETA) Rz(GAMMA), in radians.

    The result is written in the input's convention, where its format can hold that.

    \b
    Example:
      ktexact rotate alm.fits --angles 0.3 -pi/2 0 --output turned.fits
    """
    from ktexact.formats.files import output_format

    check_writable(output, overwrite=writing.overwrite)
    density, found = reading.read(source)
    if not writing.output_convention and found.convention_used:
        with suppress(InputError):
            _, same = output_format(output, str(found.convention_used))
            writing = replace(writing, output_convention=str(same))
    writing.check(output, density)
    with progress_bar() as progress:
        turned = kt.rotate(
            density, *angles, tolerance=tolerance, threads=threads, engine=engine, progress=progress
        )
    writing.write(turned, output)


def convert(
    source: Source,
    output: Annotated[Path, Argument(metavar="OUT", help="The file to write; the suffix picks the format.")],
    reading: FileOptions,
    writing: OutputOptions,
) -> None:
    """Write a density in another format or convention, and say how far that is from the true one.

    \b
    Example:
      ktexact convert topography.sh alm.npy --convention geodesy --output-convention healpy
    """
    writing.check(output)
    writing.write(reading.read(source)[0], output)


def show(
    source: Source,
    reading: FileOptions,
    json: options.Json = False,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Print a density's degrees, norm, entropy, radius and symmetry class, and what its file was read as.

    \b
    Example:
      ktexact show topography.sh --convention geodesy --plot topography.png
    """
    from ktexact.exact.balls import upper
    from ktexact.exact.decimals import ball_json, decimal_up, proven_digits
    from ktexact.states.density import state_of

    check_plot(plot, overwrite)
    density, found = reading.read(source)
    facts, notes, state = found.facts(), found.notes, state_of(density)
    powers = (state.constant.power, *state.midpoints.powers()[1:])
    lmin = next((l for l, power in enumerate(powers) if power), 0)
    norm, radius = None if density.is_projection else density.norm(), decimal_up(upper(density.radius))
    try:
        entropy = density.entropy()
        entropy_text = proven_digits(entropy)
    except NoBoundError as error:
        entropy, entropy_text = None, f"none: {error}"
    if json:
        print_json(
            {
                "lmin": lmin,
                "lmax": density.lmax,
                "norm": None if norm is None else ball_json(norm),
                "entropy": None if entropy is None else ball_json(entropy),
                "radius": radius,
                "symmetry": density.symmetry,
                "real": density.is_real,
                "history": density.history,
                "projection": density.is_projection,
                "constants": density.constants,
                **facts,
                "notes": notes,
            }
        )
    else:
        for row in (
            ("degrees", f"{lmin} to {density.lmax}"),
            ("norm", "none: this is only a projection" if norm is None else proven_digits(norm)),
            ("entropy", entropy_text),
            ("radius", radius),
            ("symmetry", density.symmetry or "none proven"),
            ("values", "real" if density.is_real else "complex"),
            *(("then" if index else "made from", line) for index, line in enumerate(density.history)),
            *((key, fact) for key, fact in facts.items() if fact),
            *(("constant", f"{key} {value}") for key, value in density.constants.items()),
            *(("note", remark) for remark in notes),
        ):
            print_row(row, (10, 0))
    if plot is not None:
        write_plot(density, plot)


def conventions() -> None:
    """List the conventions and the file formats.

    \b
    Example:
      ktexact conventions
    """
    from ktexact.conventions.table import ALIASES, COMBINATION, NAMED, NORMALIZATIONS, S2GRID
    from ktexact.formats.catalogue import FORMATS, WRITERS

    print_table(
        ("convention", "kind", "normalization", "Condon-Shortley", "as an array", "used by"),
        (
            (
                " or ".join([name, *(alias for alias, same in ALIASES.items() if same == known)]),
                known.kind,
                known.normalization,
                "yes" if known.condon_shortley else "no",
                known.layout.description,
                known.used_by,
            )
            for name, known in NAMED.items()
        ),
    )
    print(
        f"\nAny combination of pyshtools is written {COMBINATION}, as in complex,ortho,csphase=-1.\n"
        f"KIND is real or complex, NORMALIZATION one of {', '.join(NORMALIZATIONS)}, "
        "and SIGN 1, or -1 for the Condon-Shortley phase.\n"
        f"e3nn's ToS2Grid is {S2GRID}, or the same with norm or integral.\n"
    )
    print_table(("format", "holds"), ((form.name, form.description) for form in reversed(FORMATS)))
    print()
    written = ((form.name, " ".join(form.suffixes), form.default or "(name one)") for form in WRITERS)
    print_table(("format", "written as", "by default in"), written)

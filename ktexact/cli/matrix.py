"""`ktexact matrix`: print or save a Wigner, twist or Floquet matrix, with its radius."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from ktexact.cli.commands import with_groups
from ktexact.cli.options import Json, Overwrite, QuantumSpin, Spin, Twist
from ktexact.cli.terminal import print_json, print_row, progress_bar
from ktexact.cli.tops import TopOptions, top_json
from ktexact.exact.errors import LimitError
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.support.machine import Progress

if TYPE_CHECKING:
    from flint import acb_mat, arb_mat

Builder = Callable[[int, Progress], "arb_mat | acb_mat"]  # encloses a matrix to so many bits


@dataclass(frozen=True)
class MatrixOptions:
    """The options that say how closely a matrix is wanted, and where."""

    tolerance: Annotated[str, Option(metavar="T", help="Largest error of an entry.")] = DEFAULT_TOLERANCE
    output: Annotated[Path | None, Option(metavar="FILE", help="Save as .npy, .npz, .csv or .json.")] = None
    overwrite: Overwrite = False
    json: Json = False

    def deliver(
        self, fields: dict[str, Any], corner: str, first: Fraction, size: int, build: Builder
    ) -> None:
        """Compute a matrix, and save it or print it. A file that cannot be written is refused first.

        `fields` are its name and parameters, `corner` names its two indices, and these start at `first`.
        """
        from ktexact.exact.decimals import decimal_up
        from ktexact.formats.files import MAX_ROWS
        from ktexact.formats.results.saving import Decimals, check_target, save_matrix
        from ktexact.inputs.parse import tolerance_of
        from ktexact.special.rounding import places_for

        output, overwrite, as_json = self.output, self.overwrite, self.json
        places, bits = places_for(tolerance_of(self.tolerance))
        if output:
            entry_bytes = {".npy": 8, ".npz": 24}.get(check_target(output, overwrite=overwrite), places + 2)
            if size**2 > MAX_ROWS:
                raise LimitError(f"{output} would have {size**2} entries, past the limit of {MAX_ROWS}")
            check_target(output, size**2 * entry_bytes, overwrite=overwrite)
        with progress_bar() as progress:
            text = Decimals(build(bits, progress), places, bits, fields)
            radius = (
                save_matrix(text, output, overwrite=overwrite, progress=progress) if output else text.radius
            )
        promise = f"Every entry is within {decimal_up(radius)} of the true value."
        if output and as_json:
            print_json(fields | {"radius": decimal_up(radius), "output": str(output)})
        elif output:
            print_row([f"Saved {output}. {promise}"], [0])
        elif as_json:
            for line in text.json_lines():
                print(line)
        else:
            labels = [str(first + i) for i in range(size)]
            widths = [max(map(len, [corner, *labels]))] + [(places + 4) * len(text.parts) - 1] * size
            print_row([corner, *map(_aligned, labels)], widths)
            for label, row in zip(labels, text.rows(), strict=True):
                print_row([label, *map(_aligned, row)], widths)
            print(promise)


def wigner_d(
    *,
    degree: Annotated[str, Option(metavar="J", help="An integer or half-integer: 3, 7/2.")],
    angle: Annotated[str, Option(metavar="BETA", help="Exact, in radians.")] = "pi/2",
    wanted: MatrixOptions,
) -> None:
    """Print or save Wigner's matrix <j m1| exp(-i beta Jy) |j m2>, with m1 and m2 running upward from -j.

    \b
    Example:
      ktexact matrix wigner-d --degree 3/2 --angle pi/3
    """
    from ktexact.inputs.parse import exact_real
    from ktexact.special.wigner import d_matrix, twice_degree

    n, beta = twice_degree(degree, "degree"), exact_real(angle, "angle")
    fields = {"matrix": "wigner-d", "degree": str(Fraction(n, 2)), "angle": str(beta)}
    wanted.deliver(fields, "m1\\m2", Fraction(-n, 2), n + 1, partial(d_matrix, n, beta))


def transfer(
    lmax: Annotated[int, Option(metavar="L", help="Highest degree.")],
    chosen: TopOptions,
    wanted: MatrixOptions,
    spin: Spin = None,
) -> None:
    """Print or save the matrix of one step on densities, with C_lm in row and column l*l + l + m.

    \b
    Example:
      ktexact matrix transfer --lmax 1 --twist 3 --tolerance 1e-6
    """
    from flint import acb_mat

    from ktexact.evolution.transfer import checked_lmax, transfer_balls

    top = chosen.top(spin)
    wanted.deliver(
        {"matrix": "transfer", **top_json(top), "lmax": lmax},
        "new\\old",
        Fraction(0),
        (checked_lmax(top, lmax) + 1) ** 2,
        lambda bits, progress: acb_mat(transfer_balls(top, lmax, bits, None, progress).tolist()),
    )


def twist(
    *,
    order: Annotated[int, Option(metavar="M", help="The order m of the harmonics.")],
    lmax: Annotated[int, Option(metavar="L", help="Highest degree.")],
    twist: Twist = "3",
    wanted: MatrixOptions,
) -> None:
    """Print or save the twist's matrix <j m| exp(-i m a z) |l m>, with j and l running upward from |m|.

    \b
    Example:
      ktexact matrix twist --order 1 --lmax 3 --twist 3 --tolerance 1e-8
    """
    from ktexact.inputs.parse import exact_real
    from ktexact.special.twist import place_of, twist_corner

    size, strength = place_of(lmax, order, "lmax") + 1, exact_real(twist, "twist")
    fields = {"matrix": "twist", "order": order, "twist": str(strength), "lmax": lmax}
    wanted.deliver(fields, "j\\l", Fraction(abs(order)), size, partial(twist_corner, order, strength, size))


def floquet(spin: QuantumSpin, chosen: TopOptions, wanted: MatrixOptions) -> None:
    """Print or save the matrix of one step of the quantum top, with m1 and m2 running upward from -j.

    \b
    Example:
      ktexact matrix floquet --spin 3/2 --twist 3 --first turn --tolerance 1e-6
    """
    from flint import acb_mat

    from ktexact.quantum.factors import twice_spin
    from ktexact.quantum.floquet import floquet_balls

    top = chosen.top(spin)
    n = twice_spin(top)
    wanted.deliver(
        {"matrix": "floquet", **top_json(top)},
        "m1\\m2",
        Fraction(-n, 2),
        n + 1,
        lambda bits, progress: acb_mat(floquet_balls(top, bits, progress).tolist()),
    )


def _aligned(cell: str) -> str:
    return cell if cell.startswith("-") else f" {cell}"


app = typer.Typer(help="Print or save a matrix, with its radius.", no_args_is_help=True)
for command in (wigner_d, transfer, twist, floquet):
    app.command()(with_groups(command))

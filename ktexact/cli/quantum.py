"""The commands for the quantum top's spectrum, its eigenstates, and the out-of-time-order correlator."""

from pathlib import Path
from typing import Annotated

from typer import Option

import ktexact as kt
from ktexact.cli import options
from ktexact.cli.options import QuantumSpin, ValueTolerance
from ktexact.cli.terminal import progress_bar
from ktexact.cli.tops import TableOptions
from ktexact.exact.errors import InputError
from ktexact.exact.limits import DEFAULT_TOLERANCE

_PARITY = 'Only this parity under the half turn about y, or a class such as "x=even,y=even".'


def quasienergies(
    spin: QuantumSpin,
    tops: TableOptions,
    parity: Annotated[str | None, Option(metavar="even|odd|CLASS", help=_PARITY)] = None,
    classes: Annotated[bool, Option("--classes", help="Name each level's class of symmetry too.")] = False,
    tolerance: ValueTolerance = DEFAULT_TOLERANCE,
) -> None:
    """List each e for which exp(-i e) is an eigenvalue of the Floquet matrix, with its parity if it has one.

    They ascend in (-pi, pi], and each is enclosed modulo 2 pi.

    \b
    Example:
      ktexact quasienergies --spin 10 --twist "10*pi" --parity even
    """
    from ktexact.quantum.spectrum import levels_of
    from ktexact.quantum.symmetry import selection_of
    from ktexact.special.accuracy import bits_of

    table = tops.table("quasienergies", spin, tolerance, parity=parity)
    selection = selection_of(parity)
    with table, progress_bar() as progress:
        for top in table.tops:
            for index, level in enumerate(levels_of(top, selection, bits_of(table.tolerance), progress)):
                name = {"class": str(level.name)} if classes else {}
                table.add(top, {"index": index, "parity": level.parity, "quasienergy": level.value} | name)


def spacings(spin: QuantumSpin, tops: TableOptions, tolerance: ValueTolerance = DEFAULT_TOLERANCE) -> None:
    """Give the mean ratio of the smaller to the larger of neighbouring spacings, within each symmetry class.

    Large spins give about 0.39 for a regular top, and 0.53, 0.60 or 0.67 for the orthogonal, unitary or
    symplectic class.

    \b
    Example:
      ktexact spacings --spin 40 --twist 1,3,10 --turn 1.7 --csv
    """
    with tops.table("spacings", spin, tolerance) as table, progress_bar() as progress:
        for top in table.tops:
            table.add(top, {"ratio": kt.spacing_ratio(top, tolerance=table.tolerance, progress=progress)})


def eigenstates(
    spin: QuantumSpin,
    tops: TableOptions,
    tolerance: Annotated[
        str, Option(metavar="T", help="Largest error of a level, and of a state in L2.")
    ] = DEFAULT_TOLERANCE,
    output: Annotated[
        Path | None, Option(metavar="FILE", help="Save the states as a matrix's columns, with m upward.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """List each eigenstate's quasienergy, participation ratio and class of symmetry.

    States that share a number under `cluster` could not be separated, and are only a basis of their space.

    \b
    Example:
      ktexact eigenstates --spin 2 --twist 3 --turn 1.7 --tolerance 1e-8
    """
    import numpy as np

    from ktexact.formats.results.saving import check_target

    table = tops.table("eigenstates", spin, tolerance)
    if output and len(table.tops) > 1:
        raise InputError("--output takes the states of one top, so give one twist")
    if output:
        check_target(output, overwrite=overwrite)
    with table, progress_bar() as progress:
        for top in table.tops:
            states = kt.eigenstates(top, tolerance=table.tolerance, progress=progress)
            if output:
                kt.save(np.stack([ket.amplitudes() for ket in states], 1), output, overwrite=overwrite)
            clusters = {index: place for place, group in enumerate(states.clusters) for index in group}
            for index, ket in enumerate(states):
                row = {"index": index, "quasienergy": states.quasienergies[index]}
                row |= {"participation": ket.participation_ratio(), "cluster": clusters.get(index, "none")}
                table.add(top, row | {"class": states.classes[index]})


def otoc(
    spin: QuantumSpin,
    steps: options.Steps,
    tops: TableOptions,
    a: Annotated[str, Option(metavar="POLYNOMIAL", help="The operator that moves.")] = "Jz/j",
    b: Annotated[str, Option(metavar="POLYNOMIAL", help="The operator that stays.")] = "Jz/j",
    initial: Annotated[
        str | None, Option(metavar="KET", help="Take the mean in coherent(theta, phi), and not the trace.")
    ] = None,
    tolerance: ValueTolerance = DEFAULT_TOLERANCE,
) -> None:
    """List the out-of-time-order correlator, the mean of |[a(n), b]|^2, after each step n.

    The operators are polynomials in Jx, Jy, Jz and j. The mean is the trace over 2j + 1, or that in a ket.

    \b
    Example:
      ktexact otoc --spin 10 --steps 5 --a "Jz/j" --b "Jz/j" --initial "coherent(1.2, 0.4)"
    """
    from ktexact.states.ket import ket_named

    table = tops.table("steps", spin, tolerance, a=a, b=b, initial=initial, steps=steps)
    ket = None if initial is None else ket_named(initial, table.tops[0].spin)
    with table, progress_bar() as progress:
        for top in table.tops:
            values = kt.otoc(a, b, top, steps, ket, tolerance=table.tolerance, progress=progress)
            for step, value in enumerate(values):
                table.add(top, {"step": -step if steps < 0 else step, "otoc": value})

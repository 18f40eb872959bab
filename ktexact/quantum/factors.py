"""One step of a quantum top as a product of phases, turns about y and kicks, and the matrix of each."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from flint import acb

from ktexact.core.stages import Rotation, TwistAboutZ
from ktexact.exact.arrays import Objects
from ktexact.exact.balls import ball, floor_log2, power_of_two, precision, round_up
from ktexact.exact.errors import InputError
from ktexact.exact.limits import check_spin
from ktexact.exact.numbers import ZERO, Exact, shortened
from ktexact.inputs.moves import Kick
from ktexact.inputs.top import Top, checked_top
from ktexact.quantum.eigenvectors import Eigenvectors, eigenvectors
from ktexact.quantum.fixed import Fixed, from_balls, from_integers, from_pairs, limbs_for, places, radii_norm
from ktexact.quantum.operators import matrix_of, scaled_operator
from ktexact.special.accuracy import GUARD_BITS, fixed_error
from ktexact.special.ball_pairs import Pairs
from ktexact.special.wigner import wigner_d_fixed
from ktexact.special.wigner_pairs import wigner_d_pairs
from ktexact.support.machine import Progress, part_of

_PAIR_BITS = 96  # pairs of doubles give no matrix more closely than this


class Phases(NamedTuple):
    """The diagonal matrix exp(-i (angle m + twist m^2 / 2j))."""

    angle: Exact
    twist: Exact


class TurnAboutY(NamedTuple):
    """Wigner's d."""

    angle: Exact


Stage = Rotation | TwistAboutZ | Kick
Factor = Phases | TurnAboutY | Kick


def twice_spin(top: Top) -> int:
    """Give 2j, and refuse a top that is classical or whose matrix is too large."""
    if (spin := checked_top(top).spin) is None:
        raise InputError("this needs the quantum top. Give the top a spin")
    check_spin(spin, "a dense matrix")
    return int(2 * spin)


def factors_of(stages: Iterable[Stage], n: int, bits: int) -> tuple[list[Factor], Fraction]:
    """List factors in the order in which they act, and bound their product's distance from the stages'.

    That is in the operator norm, and below 2^-bits for each stage. Proof: proofs/quantum.md#factors.
    """
    factors: list[Factor] = []
    slack = Fraction(0)

    def add_phases(angle: Exact, twist: Exact = ZERO) -> None:
        if factors and isinstance(last := factors[-1], Phases):
            factors[-1] = Phases(last.angle + angle, last.twist + twist)
        elif angle or twist:
            factors.append(Phases(angle, twist))

    for stage in stages:
        if isinstance(stage, Rotation):
            (alpha, beta, gamma), angle = stage.angles(power_of_two(-bits - n.bit_length()))
            slack += Fraction(n, 2) * angle
            add_phases(gamma)
            factors += [TurnAboutY(beta)] if beta else []
            add_phases(alpha)
        elif isinstance(stage, TwistAboutZ):
            add_phases(ZERO, stage.strength)
        else:
            factors.append(stage)
    return factors or [Phases(ZERO, ZERO)], slack


def factor_matrix(factor: Factor, n: int, bits: int, progress: Progress) -> Fixed:
    """Make a factor's matrix, with an error of about 2^-bits. A diagonal one is a single column."""
    count = limbs_for(n + 1, bits)
    if isinstance(factor, Phases):
        return from_balls(phase_balls(factor, n, places(count)), count)
    if isinstance(factor, Kick):
        return _kick(factor, n, bits, progress)
    if (pairs := turn_pairs(n, factor.angle, bits)) is not None:
        return from_pairs(pairs[0], count)
    integers = turn_integers(n, factor.angle, places(count), progress)
    return from_integers(integers[None], count, (n + 1) * fixed_error(places(count)))


def phase_balls(phases: Phases, n: int, bits: int) -> list[acb]:
    """Enclose the entries to about 2^-bits, however large the angles are."""
    whole = max(abs(x.scaled(0)).bit_length() for x in phases) + n.bit_length()
    with precision(bits + whole + GUARD_BITS):
        linear, square = -phases.angle.real_ball() / 2, -phases.twist.real_ball() / (4 * n)
        return [acb(0, (square * twice + linear) * twice).exp() for twice in range(-n, n + 1, 2)]


def turn_pairs(n: int, angle: Exact, bits: int) -> tuple[Pairs, Fraction] | None:
    """Give d from compiled code, and its error in the Frobenius norm, if that pays and is below 2^-bits."""
    if bits > _PAIR_BITS or (pairs := wigner_d_pairs(n, angle)) is None:
        return None
    return (pairs, error) if (error := radii_norm(pairs)) <= power_of_two(-bits) else None


def turn_integers(n: int, angle: Exact, bits: int, progress: Progress) -> Objects:
    """Give d times 2^bits, each entry within `fixed_error(bits)` before that scaling."""
    integers, exponent, error = wigner_d_fixed(Fraction(n, 2), angle, bits - 1, progress)
    assert exponent == -bits and error <= fixed_error(bits)
    return integers


def _kick(kick: Kick, n: int, bits: int, progress: Progress) -> Fixed:
    """Make exp(-i H) from the eigenvectors of H. Proof: proofs/quantum.md#exponential."""
    rough = matrix_of(kick.hamiltonian, n, 64)
    if not rough.is_hermitian:
        raise InputError(
            f"the Kick {shortened(kick.hamiltonian)!r} is not proven Hermitian. "
            "Its coefficients must be real, and a product such as Jx*Jz needs Jz*Jx beside it"
        )
    count, whole = limbs_for(n + 1, bits), max(floor_log2(rough.norm + 1) + 2, 0)
    if rough.diagonals.keys() <= {0}:
        entries = matrix_of(kick.hamiltonian, n, places(count) + whole + GUARD_BITS).diagonals.get(0)
        with precision(places(count) + whole + GUARD_BITS):
            diagonal = [0] * (n + 1) if entries is None else entries
            return from_balls([acb(0, -x.real).exp() for x in diagonal], count)
    hamiltonian, exponent = scaled_operator(kick.hamiltonian, n, limbs_for(n + 1, bits + whole))
    report = part_of(progress, "a kick's matrix")
    found = eigenvectors(hamiltonian, bits + whole, report, unitary=False, orthonormal=True)
    return exponential(found, exponent, count)


def exponential(found: Eigenvectors, exponent: int, count: int) -> Fixed:
    """Make exp(-i 2^exponent A) from the eigenvectors of A. Proof: proofs/quantum.md#exponential."""
    scale, vectors = power_of_two(exponent), found.vectors.cut(count)
    with precision(places(count) + max(exponent, 0) + GUARD_BITS):
        phases = from_balls([acb(0, -ball(value * scale)).exp() for value in found.values], count)
    matrix = vectors.times_columns(phases) @ vectors.adjoint()
    error = matrix.error + found.defect + scale * found.residual * vectors.norm
    return replace(matrix, error=round_up(error)).unitary()

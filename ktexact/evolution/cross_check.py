"""A check of an evolved density that uses none of the engines' twists or turns. It is evidence, and no proof.

The true density at a point is the first one where that point came from. So the result's series is summed at
random points, the points are moved back, and the first density's series is summed there.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb

from ktexact.core.state import State
from ktexact.exact.arrays import Floats, Objects
from ktexact.exact.balls import floor_log2, midpoint, power_of_two, precision, sqrt_up, upper
from ktexact.exact.decimals import decimal_up
from ktexact.exact.errors import CrossCheckError, InputError
from ktexact.exact.mode import in_default_mode
from ktexact.inputs.moves import Turn, Twist, vector_of
from ktexact.inputs.parse import integer_of
from ktexact.inputs.top import Top, checked_top
from ktexact.kernel.degree_sums import NEGATIVE, POSITIVE
from ktexact.kernel.recurrence import U2
from ktexact.special.accuracy import narrow, refine
from ktexact.special.ball_pairs import Pairs, each
from ktexact.special.grids import Grid
from ktexact.special.map_weights import with_sizes
from ktexact.special.pair_map import map_of_weights
from ktexact.special.state_pairs import coefficient_runs
from ktexact.states.density import Density, refined, whole_state
from ktexact.support.machine import Progress, check_room, part_of, thread_count

RINGS, POINTS = 32, 8  # a ring lies in each of so many zones of equal area, and has so many points
_BITS = 128  # of the points and of the first density, which is past what pairs of doubles resolve
_ODDS = 1e6  # against a false alarm
_STAKES = 0.02, 0.2, 0.9  # the first finds a gross error on one ring, and the last a slight one on all


@in_default_mode
@dataclass(frozen=True, repr=False)
class CrossCheck:
    """What a cross-check saw. The three sizes are L2 norms over the sphere. Nothing here is certified.

    `error` is the sampled distance from the result's midpoints to the true density, which `radius` is meant
    to bound. An error below `resolution` cannot be told from the check's own rounding.
    """

    error: Fraction
    radius: Fraction
    resolution: Fraction
    points: int

    def to_json(self) -> dict[str, Any]:
        """Give the sizes as decimals, ready for `json.dump`."""
        sizes = {name: decimal_up(getattr(self, name)) for name in ("error", "radius", "resolution")}
        return {"certified": False} | sizes | {"points": self.points}

    def __str__(self) -> str:
        blind = f", but nothing below {decimal_up(self.resolution)} is resolved"
        return (
            f"at {self.points} random points the L2 error is about {decimal_up(self.error)}, "
            f"against a radius of {decimal_up(self.radius)}{blind * (10 * self.resolution > self.radius)}"
        )

    def __repr__(self) -> str:
        return f"<CrossCheck, evidence and no proof: {self}>"


@in_default_mode
def cross_check(
    result: Density,
    initial: Density,
    top: Top,
    steps: int,
    *,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> CrossCheck:
    """Sample how far `result` is from `initial` after so many steps of a classical top, without the engines.

    Raises CrossCheckError if the error is above the radius by more than chance explains, which for a right
    result happens at fewer than one seed in a million. A pass is evidence and no proof: an error on a small
    part of the sphere can lie between the points.

    >>> x, top = kt.Density.from_expression("x"), kt.KickedTop()
    >>> check = kt.cross_check(kt.evolve(x, top, 2), x, top, 2)
    >>> check.error < check.radius
    True
    """
    if checked_top(top).spin is not None:
        raise InputError("a cross-check follows points, so it needs a classical top. Leave out the spin")
    steps, threads = integer_of(steps, "steps"), thread_count(threads)
    if not (isinstance(result, Density) and isinstance(initial, Density)):
        raise InputError("a cross-check takes two densities, the result and the initial one")
    if integer_of(seed, "seed") < 0:
        raise InputError(f"seed must not be negative, and is {seed}")
    last, first = (whole_state(density, "a cross-check") for density in (result, refined(initial, _BITS)))
    random = np.random.default_rng(seed)
    theta = np.arccos((np.arange(RINGS) + random.random(RINGS)) * (2 / RINGS) - 1)[:, None]
    phi = random.random((RINGS, POINTS)) * (2 * math.pi)
    origins = _origins(theta, phi, top, steps, part_of(progress, "cross-check", 0, 0.2))
    shift = floor_log2(max(upper(last.norm()), upper(first.norm())) or Fraction(1))
    ours = _values(last, shift, Grid.points(theta, phi), threads, part_of(progress, "cross-check", 0.2, 0.9))
    true = _values(first, shift, Grid.points(*origins), threads, part_of(progress, "cross-check", 0.9, 1))
    errors = _by_ring((ours.high - true.high) + (ours.low - true.low))
    doubts = _by_ring(ours.radius + true.radius)
    unit = power_of_two(shift)
    error, doubt = (sqrt_up(Fraction(float(np.mean(sizes**2)))) * unit for sizes in (errors, doubts))
    check = CrossCheck(error, last.radius, doubt + first.radius, RINGS * POINTS)
    allowed = max(float(min((last.radius + first.radius) / unit, Fraction(4))), 2.0**-200)
    if _is_beyond_chance(np.maximum(errors - doubts, 0) / allowed):
        raise CrossCheckError(f"the cross-check FAILED: {check}. The result is not that evolution.")
    return check


def _by_ring(values: Floats) -> Floats:
    """Give the root mean square of the modulus on each ring."""
    return np.asarray(np.sqrt((np.abs(values) ** 2).reshape(RINGS, POINTS).mean(axis=1)))


def _is_beyond_chance(ratios: Floats) -> bool:
    """Tell whether independent samples rule out that their squares average at most 1.

    If they do average that, each product below has a mean of at most 1, and Markov's inequality applies.
    """
    with np.errstate(all="ignore"):
        return bool(np.mean([np.prod(1 - stake + stake * ratios**2) for stake in _STAKES]) >= _ODDS)


def _origins(theta: Floats, phi: Floats, top: Top, steps: int, progress: Progress) -> tuple[Objects, Objects]:
    """Give the angles at which these points were so many steps ago, as fractions."""
    moves: Any = (top.inverse() if steps > 0 else top).moves

    def attempt(bits: int) -> tuple[Objects, Objects] | None:
        with precision(bits):
            (sine, cosine), (y, x) = _sines_and_cosines(each(arb, theta)), _sines_and_cosines(each(arb, phi))
            points = np.stack(np.broadcast_arrays(sine * x, sine * y, cosine), axis=-1)
            for step in range(abs(steps)):
                for move in moves:
                    points = _moved(points, move)
                progress("", step / abs(steps))
                if not narrow(points.flat, _BITS):
                    return None
            x, y, z = np.moveaxis(each(arb.mid, points), -1, 0)
            polar = each(arb.atan2, each(arb.sqrt, x * x + y * y), z)
            return each(midpoint, polar), each(midpoint, each(arb.atan2, y, x))

    return refine(attempt, 2 * _BITS + 4 * abs(steps))


def _sines_and_cosines(angles: Any) -> Any:
    return np.frompyfunc(arb.sin_cos, 1, 2)(angles)


def _moved(points: Objects, move: Turn | Twist) -> Objects:
    """Turn each point about the move's axis, by Rodrigues' formula."""
    axis = np.array([part.real_ball() for part in vector_of(move.axis)])
    axis = axis / (axis @ axis).sqrt()
    height = (points @ axis)[..., None]
    angle = height * move.strength.real_ball() if isinstance(move, Twist) else move.angle.real_ball()
    sine, cosine = _sines_and_cosines(angle)
    return np.asarray((points - height * axis) * cosine + np.cross(axis, points) * sine + height * axis)


def _values(state: State, shift: int, grid: Grid, threads: int, progress: Progress) -> Pairs:
    """Sum a state's midpoints at points, times sqrt(4 pi) / 2^shift, so that a mean square is a norm's."""
    lmax, sides, orders = state.lmax, 1 if state.is_real else 2, np.arange(state.lmax + 1)
    parities = {part.parity for part in state.midpoints.parts}
    lasts = np.where(np.isin(orders % 2, list(parities)) | (orders == 0), lmax, -1)
    starts = np.append(0, np.cumsum(np.maximum(lasts + 1 - orders, 0)))
    check_room(80 * sides * int(starts[-1]), f"a cross-check at degree {lmax}", "Check an earlier step.")
    table = np.zeros((POSITIVE + 4 * sides, starts[-1]))
    for side, l, m, members in coefficient_runs(state.midpoints.gathered(), lmax, shift):
        if side > 0 or sides == 2:
            places, times = starts[m] + l - m, np.where(m > 0, 3 - sides, side > 0)  # m may stand for -m too
            for row, member in enumerate(members, POSITIVE if side > 0 else NEGATIVE):
                table[row, places], table[row + 2, places] = times * member.real, times * member.imag
    for row, constant in zip((POSITIVE, POSITIVE + 2), state.constant[:2], strict=True):
        scaled = constant / power_of_two(shift)
        table[row : row + 2, 0] = float(scaled), float(scaled - Fraction(float(scaled)))
    weights = with_sizes(table, starts, lasts, 0, 32 * U2)
    return map_of_weights(weights, 0, grid, 1, float if sides == 1 else complex, threads, progress)

"""Lyapunov exponents of random orbits by the paper's procedure. Floating point: nothing here is certified."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktexact.exact.arrays import Floats
from ktexact.exact.errors import InputError, LimitError
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number, shortened
from ktexact.inputs.parse import exact_real, integer_of
from ktexact.inputs.top import Top
from ktexact.orbits.float_map import FloatMap, random_points
from ktexact.special.pieces import Meter, run_pieces
from ktexact.support.machine import Progress, no_progress, thread_count

STEPS = 10_000
STOP_AXIS = 1e16
MAX_STOP_AXIS = int(1e100)  # the double, which is a little above 10^100
BIAS = (
    "Stopping an orbit at a fixed axis biases the mean upward, by far more than its sampling error. "
    "The Lyapunov exponent comes from orbits that are not stopped."
)
MAX_ORBITS = 10_000_000
_BATCH = 256
_UNSTOPPED = 32  # one chaotic orbit in so many, and at least so many, are followed again with no stop

Counts = NDArray[np.int64]


class Estimate(NamedTuple):
    """A statistic and its standard sampling error, which is no bound."""

    value: float
    error: float

    @classmethod
    def of(cls, values: Floats) -> "Estimate":
        """Estimate a mean from two or more independent values."""
        return cls(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values)))


@in_default_mode
@dataclass(frozen=True, eq=False, repr=False)
class LyapunovStatistics:
    """The exponents of random orbits, in floating point. They are NOT certified.

    `exponent` estimates the Lyapunov exponent of the chaotic region. The rest is the paper's statistics:
    orbit i began at `starts[i]`, stopped after `steps[i]` steps and has the exponent `exponents[i]`. It is
    regular if it ran all 10 000 steps or, given a `cut`, if its exponent is below that.
    """

    starts: Floats
    steps: Counts
    exponents: Floats
    cut: float | None = None
    stop_axis: float = STOP_AXIS
    exponent: Estimate | None = None

    def with_cut(self, cut: Number | None) -> "LyapunovStatistics":
        """Divide the same orbits into regular and chaotic at another exponent."""
        return replace(self, cut=_cut_of(cut))

    @property
    def regular(self) -> NDArray[np.bool_]:
        """For each orbit, whether it is regular."""
        return self.steps >= STEPS if self.cut is None else self.exponents < self.cut

    @property
    def regular_fraction(self) -> Estimate:
        """The share of the orbits that are regular, as `.value`, with its sampling `.error`."""
        fraction = float(self.regular.mean())
        return Estimate(fraction, math.sqrt(fraction * (1 - fraction) / len(self.steps)))

    @property
    def mean(self) -> Estimate | None:
        """The paper's mean over the chaotic orbits where they stopped, or None for fewer than two.

        An orbit stops just after a spell of fast growth, so this lies above `exponent`.
        """
        return _mean(self.exponents[~self.regular])

    @property
    def std(self) -> Estimate | None:
        """The standard deviation that goes with `mean`, or None for fewer than two chaotic orbits.

        Its error comes from the fourth moment, as the exponents are not Gaussian.
        """
        chaotic = self.exponents[~self.regular]
        if len(chaotic) < 2:
            return None
        std = float(chaotic.std(ddof=1))
        variance_error = float(np.square(chaotic - chaotic.mean()).std()) / math.sqrt(len(chaotic))
        return Estimate(std, variance_error / (2 * std) if std else 0.0)

    def histogram(self) -> list[int]:
        """Count the exponents in each bin of width 0.01, from 0 upward."""
        return [int(count) for count in np.bincount((100 * self.exponents).astype(np.int64))]

    def to_json(self) -> dict[str, Any]:
        """Give each statistic and its sampling error, ready for `json.dump`."""
        summary: dict[str, Any] = {"certified": False, "orbits": len(self.steps), "cut": self.cut}
        summary |= {"stop_axis": self.stop_axis}
        estimates = {"regular_fraction": self.regular_fraction, "mean": self.mean, "std": self.std}
        for name, estimate in {"exponent": self.exponent, **estimates}.items():
            summary[name], summary[f"{name}_error"] = estimate or (None, None)
        return summary

    def __repr__(self) -> str:
        rest = ", the rest with the exponent {:.3f} +- {:.3f}".format(*self.exponent) if self.exponent else ""
        regular = f"{self.regular_fraction.value:.1%} regular"
        return f"<LyapunovStatistics of {len(self.steps)} orbits, not certified: {regular}{rest}>"


@in_default_mode
def lyapunov(
    top: Top,
    orbits: int,
    *,
    seed: int = 0,
    cut: Number | None = None,
    stop_axis: Number = "1e16",
    threads: int | None = None,
    progress: Progress | None = None,
) -> LyapunovStatistics:
    """Estimate the Lyapunov exponent, from orbits whose starts are uniform in area, in floating point.

    As in the paper, each orbit runs 10 000 steps, or until its tangent ellipse has the semi-major axis
    `stop_axis`. Some of those that stop are then followed for all 10 000 steps, which gives `exponent`.
    The result depends on the seed, and not on the number of threads.
    """
    FloatMap.of(top)
    orbits, seed, threshold = integer_of(orbits, "orbits"), seed_of(seed), _cut_of(cut)
    if orbits < 1:
        raise InputError(f"orbits must be at least 1, not {orbits}")
    if orbits > MAX_ORBITS:
        raise LimitError(f"one run takes at most {MAX_ORBITS} orbits. Make several, with different seeds")
    axis = exact_real(stop_axis, "stop_axis")
    if not 10 <= axis.scaled(0) <= MAX_STOP_AXIS:
        raise InputError(f"stop_axis must be from 10 to 1e100, not {shortened(str(axis))}")
    starts = random_points(np.random.default_rng(seed), orbits)
    steps, exponents = follow(starts, top, float(axis), threads=threads, progress=progress)
    chaotic = starts[steps < STEPS][: max(_UNSTOPPED, orbits // _UNSTOPPED)]
    _, unstopped = follow(chaotic, top, math.inf, threads=threads, progress=progress)
    return LyapunovStatistics(starts, steps, exponents, threshold, float(axis), _mean(unstopped))


def seed_of(seed: int) -> int:
    """Check the seed of a random sample."""
    if (number := integer_of(seed, "seed")) < 0:
        raise InputError(f"seed must be 0 or more, not {number}")
    return number


def _mean(values: Floats) -> Estimate | None:
    return None if len(values) < 2 else Estimate.of(values)


def follow(
    starts: Floats,
    top: Top,
    stop_axis: float,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
) -> tuple[Counts, Floats]:
    """The steps taken and the exponent of each orbit, stopped when its axis passes `stop_axis`."""
    steps, exponents = np.empty(len(starts), np.int64), np.empty(len(starts))
    float_map = FloatMap.of(top)

    def run(first: int, _: Meter) -> None:
        batch = slice(first, first + _BATCH)
        steps[batch], exponents[batch] = float_map.ellipses(starts[batch], STEPS, stop_axis)

    meter = partial(progress or no_progress, "orbits" if stop_axis < math.inf else "orbits with no stop")
    run_pieces([partial(run, first) for first in range(0, len(starts), _BATCH)], thread_count(threads), meter)
    return steps, exponents


def _cut_of(cut: Number | None) -> float | None:
    if cut is None:
        return None
    value = exact_real(cut, "cut")
    if not 0 < value.scaled(-64) < 1000 << 64:
        raise InputError(f"cut must be an exponent between 0 and 1000, such as 0.08, not {value}")
    return float(value)

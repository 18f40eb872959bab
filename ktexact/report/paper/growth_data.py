"""The data of the law of growth: certified runs at other twists, and statistics for hundreds of steps."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from ktexact.evolution.growth import entropy_growth
from ktexact.evolution.steps import twist
from ktexact.inputs.top import KickedTop
from ktexact.report.paper.density_data import entropy_run, spread_of
from ktexact.report.paper.plan import (
    GROWTH_TOLERANCE,
    LARGEST_ANGLE,
    PAPER_STATES,
    TOLERANCE,
    Plan,
    Run,
    Sample,
)
from ktexact.report.paper.records import Data
from ktexact.states.density import Density
from ktexact.support.machine import Progress

_EVERY_STEP_TO = 32  # later steps are kept on a geometric scale
_LATER_STEPS = 40
_WINDOWS = 5
_PLACES = 5


def growth_data(plan: Plan, threads: int | None, progress: Progress) -> Data:
    """Compute the certified runs that the other sections lack, and every sample of the plan."""
    runs = [Run(state, strength, steps) for strength, steps in plan.growth_steps for state in PAPER_STATES]
    start, angles = Density.from_expression(PAPER_STATES[0]), (LARGEST_ANGLE // 10, LARGEST_ANGLE)
    twisted = {angle: twist(start, angle, tolerance=TOLERANCE, threads=threads) for angle in angles}
    return {
        "tolerance": GROWTH_TOLERANCE,
        "runs": [entropy_run(run, None, threads, progress, GROWTH_TOLERANCE) for run in runs],
        "pure_twist": [{"angle": angle, **spread_of(density)} for angle, density in twisted.items()],
        "samples": [_sampled(sample, seed, threads, progress) for seed, sample in enumerate(plan.samples)],
    }


def _sampled(sample: Sample, seed: int, threads: int | None, progress: Progress) -> Data:
    """Record one run of the statistics. An estimate is its value and its sampling error.

    The gains are those of windows that double in length, and the last is the second half of the run.
    """
    name = f"{sample.initial} at twist {sample.twist}"
    growth = entropy_growth(
        sample.initial, KickedTop(sample.twist, sample.turn), sample.steps, pairs=sample.pairs, seed=seed,
        threads=threads, progress=lambda label, fraction: progress(f"{name}: {label}", fraction),
    )  # fmt: skip
    later = np.geomspace(min(_EVERY_STEP_TO, sample.steps), sample.steps, _LATER_STEPS).round().astype(int)
    kept = sorted({*range(later[0]), *later.tolist()})
    ends = sorted({sample.steps >> halvings for halvings in range(_WINDOWS + 1)} - {0})
    return {
        **sample._asdict(),
        "certified": False,
        "seed": seed,
        "predicted_rate": _rounded(growth.predicted_rate),
        "mixing_share": _rounded(growth.mixing_share),
        "windows": [
            {"first": first, "last": last, "rate": _rounded(growth.rate_between(first, last))}
            for first, last in pairwise(ends)
        ],
        "kept_steps": kept,
        "values": _rounded(growth.values[kept]),
        "errors": _rounded(growth.errors[kept]),
    }


def _rounded(numbers: Iterable[float]) -> list[float]:
    return [round(float(number), _PLACES) for number in numbers]

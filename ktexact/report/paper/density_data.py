"""The data of Section III: entropies, spectra and correlations, all as enclosures."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate

import numpy as np
from flint import arb

from ktexact.evolution.steps import trajectory, twist
from ktexact.exact.balls import ball, between, precision, upper
from ktexact.exact.decimals import ball_json
from ktexact.inputs.top import KickedTop
from ktexact.report.paper.plan import (
    CLASS_MEMBERS,
    CLASS_TOLERANCE,
    LARGEST_ANGLE,
    PAPER_ERROR,
    PAPER_LMAX,
    PAPER_STATES,
    TOLERANCE,
    TWIST,
    Plan,
    Run,
)
from ktexact.report.paper.records import BITS, Data
from ktexact.states.density import Density, state_of
from ktexact.support.machine import Progress

TWIST_TOLERANCE = "1e-14"
_SPECTRUM_POINTS = 200


def twist_data(plan: Plan, threads: int | None, progress: Progress) -> Data:
    """The entropy after one pure twist, at every half unit of angle."""
    angles = [Fraction(k, 2) for k in range(2 * LARGEST_ANGLE + 1)]
    densities = {initial: Density.from_expression(initial) for initial in PAPER_STATES}
    entropy: dict[str, list[Data]] = {initial: [] for initial in PAPER_STATES}
    for done, angle in enumerate(angles):
        progress("pure twist", done / len(angles))
        for initial, density in densities.items():
            twisted = twist(density, angle, tolerance=TWIST_TOLERANCE, threads=threads)
            entropy[initial].append(ball_json(twisted.entropy()))
    return {"tolerance": TWIST_TOLERANCE, "angles": [float(angle) for angle in angles], "entropy": entropy}


def evolution_data(plan: Plan, threads: int | None, progress: Progress) -> Data:
    runs = [paper_run(initial, plan.steps, threads, progress) for initial in PAPER_STATES]
    runs += [entropy_run(run, None, threads, progress) for run in plan.side_runs]
    return {"tolerance": TOLERANCE, "runs": runs}


def class_data(plan: Plan, threads: int | None, progress: Progress) -> Data:
    members = (Run(initial, TWIST, plan.steps) for initial in CLASS_MEMBERS)
    runs = [entropy_run(run, None, threads, progress, CLASS_TOLERANCE) for run in members]
    return {"tolerance": CLASS_TOLERANCE, "runs": runs}


def quantum_data(plan: Plan, threads: int | None, progress: Progress) -> Data:
    run = Run(PAPER_STATES[0], TWIST, plan.quantum_steps)
    return {
        "tolerance": TOLERANCE,
        "runs": [entropy_run(run, spin, threads, progress) for spin in plan.spins],
    }


def entropy_run(
    run: Run, spin: int | None, threads: int | None, progress: Progress, tolerance: str = TOLERANCE
) -> Data:
    densities = _densities(run, spin, threads, progress, tolerance)
    return {**_heading(run, spin), "steps": [_step(step, density) for step, density in enumerate(densities)]}


def paper_run(initial: str, steps: int, threads: int | None, progress: Progress) -> Data:
    """A run with its spectra, and its autocorrelation to twice as many steps.

    The evolution is unitary, so <rho_0, rho_(j+k)> = <rho_-j, rho_k>.
    """
    run = Run(initial, TWIST, steps)
    forward = _densities(run, None, threads, progress)
    backward = _densities(run._replace(steps=-steps), None, threads, progress)
    records, products = [], []
    past = next(backward)
    for step, density in enumerate(forward):
        records.append({**_step(step, density), **_spectrum(density)})
        if step:
            products.append(past.inner(density).real)
            past = next(backward)
        products.append(past.inner(density).real)
    with precision(BITS):
        correlation = [ball_json(product / products[0]) for product in products]
    return {**_heading(run, None), "steps": records, "autocorrelation": correlation}


def _densities(
    run: Run, spin: int | None, threads: int | None, progress: Progress, tolerance: str = TOLERANCE
) -> Iterator[Density]:
    name = f"{run.initial} at twist {run.twist}" + (f", spin {spin}" if spin else "")
    return trajectory(
        Density.from_expression(run.initial),
        KickedTop(run.twist, spin=spin),
        run.steps,
        tolerance=tolerance,
        threads=threads,
        progress=lambda label, fraction: progress(f"{name}: {label}", fraction),
    )


def _heading(run: Run, spin: int | None) -> Data:
    symmetry = Density.from_expression(run.initial).symmetry
    return {"initial": run.initial, "twist": run.twist, "spin": spin, "symmetry": symmetry}


def _step(step: int, density: Density) -> Data:
    return {"step": step, "lmax": density.lmax, **spread_of(density)}


def spread_of(density: Density) -> Data:
    """Record the two measures of how far a density has spread over the harmonics."""
    return {"entropy": ball_json(density.entropy()), "mean_log_degree": ball_json(density.mean_log_degree())}


def _spectrum(density: Density) -> Data:
    """Shares of the squared norm: at some degrees, and past the paper's last one.

    The reach is the least degree past which the share is below the paper's error. It lies between the two
    degrees given.
    """
    powers, norm = state_of(density).spectrum(), density.norm()
    with precision(BITS):
        total = norm * norm
        unseen = between(Fraction(0), upper(density.radius) ** 2)  # what lies past lmax is inside the radius
        past = [tail / total for tail in accumulate(reversed(powers[1:]), initial=unseen)][::-1]
        error = ball(Fraction(PAPER_ERROR))
        reach = (
            sum(1 for tail in past if tail >= error),
            next(l for l, tail in enumerate(past) if tail < error),
        )
        degrees = np.unique(np.geomspace(1, density.lmax, _SPECTRUM_POINTS).round().astype(int)).tolist()
        shares = {l: powers[l] / total for l in degrees}
        return {
            "reach": reach,
            "share_past_paper_lmax": ball_json(past[min(PAPER_LMAX, density.lmax)]),
            "degrees": degrees,
            "rounded_shares": [_rounded(shares[l]) for l in degrees],
        }


def _rounded(share: arb) -> float | None:
    """Three digits for a picture, or None where the ball does not give the first."""
    return float(f"{float(share):.3g}") if 10 * share.rad() < share.mid() else None

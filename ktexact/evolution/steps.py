"""Evolve, twist and rotate a density or a ket, to a tolerance.

A tolerance bounds what one call adds: the radius of every state that it returns is at most the radius of
the input plus the tolerance times the norm of the input's l >= 1 part. Where the input's radius leaves
that norm near zero, 2^-20 of the norm of its midpoints stands in for it.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

from ktexact.core.moves import band_energy, rotated, twisted
from ktexact.core.state import State
from ktexact.core.step import step_share, stepped
from ktexact.engines.row import engine_named
from ktexact.evolution.forecast import Forecaster
from ktexact.evolution.kets import ket_trajectory
from ktexact.evolution.request import Request, checked_request, checked_resume
from ktexact.evolution.small_steps import Tables, step_engine
from ktexact.exact.balls import round_up
from ktexact.exact.decimals import decimal_up
from ktexact.exact.errors import InputError
from ktexact.exact.limits import DEFAULT_TOLERANCE
from ktexact.exact.mode import in_default_mode
from ktexact.exact.numbers import Number, shortened
from ktexact.inputs.parse import exact_real, integer_of
from ktexact.inputs.top import KickedTop, Top
from ktexact.states.density import Density, density_of, state_of
from ktexact.states.ket import Ket, rotated_ket
from ktexact.support.machine import Progress, no_progress, part_of, thread_count

Evolved = TypeVar("Evolved", Density, Ket)


@in_default_mode
def evolve(
    density: Evolved,
    top: Top,
    steps: int,
    *,
    tolerance: Number = DEFAULT_TOLERANCE,
    threads: int | None = None,
    engine: str = "fast",
    executor: Executor | None = None,
    progress: Progress | None = None,
    up_to: int | None = None,
    truncate_at: int | None = None,
    force: bool = False,
) -> Evolved:
    """Evolve a density or a ket by so many steps of the top. Negative steps run the inverse map.

    Densities move with the points: rho'(T p) = rho(p). The result's radius is at most the input's, plus
    `tolerance` times the norm of the l >= 1 part. `engine` is "fast" or "reference". The fast one uses
    `threads` (all cores by default) or any `executor`, and its result has the same bits either way.
    `progress(label, fraction)` is called as the work goes on.

    With `up_to`, the result is only the true density's degrees up to that one, which may cost far less.
    With `truncate_at`, it is that of the model that cuts at this degree after each twist. `force` starts
    steps that the forecast says cannot fit.

    A ket needs a top of its own spin. Its radius grows by at most `tolerance` times the norm of its
    midpoints, however many the steps. It has one method, on one thread, and takes no `executor`, `up_to`
    or `truncate_at`.

    >>> after = kt.evolve(kt.Density.from_expression("x"), kt.KickedTop(twist=3), steps=2)
    >>> round(float(after.entropy()), 12)
    3.041325857688
    """
    if isinstance(density, Ket):
        _check_for_ket(engine, threads, executor=executor, up_to=up_to, truncate_at=truncate_at)
        return list(ket_trajectory(density, top, steps, tolerance, progress or no_progress, False))[-1]
    states = trajectory(
        density,
        top,
        steps,
        tolerance=tolerance,
        threads=threads,
        engine=engine,
        executor=executor,
        progress=progress,
        up_to=up_to,
        truncate_at=truncate_at,
        force=force,
    )
    return deque(states, maxlen=1)[0]


@in_default_mode
def trajectory(
    density: Evolved,
    top: Top,
    steps: int,
    *,
    tolerance: Number = DEFAULT_TOLERANCE,
    threads: int | None = None,
    engine: str = "fast",
    executor: Executor | None = None,
    progress: Progress | None = None,
    resume: tuple[int, Density] | None = None,
    up_to: int | None = None,
    truncate_at: int | None = None,
    force: bool = False,
) -> Iterator[Evolved]:
    """Yield the states that `evolve` goes through, from step 0 to the last, each computed when asked for.

    Bad arguments and hopeless runs are refused at the call. `resume=(k, state)` goes on from the
    k-th state of an earlier call with the same arguments, which it yields first.

    >>> states = kt.trajectory(kt.Density.from_expression("x"), kt.KickedTop(twist=3), steps=2)
    >>> [round(float(state.entropy()), 6) for state in states]
    [0.693147, 2.065203, 3.041326]
    """
    if isinstance(density, Ket):
        unfit = {"executor": executor, "resume": resume, "up_to": up_to, "truncate_at": truncate_at}
        _check_for_ket(engine, threads, **unfit)
        return ket_trajectory(density, top, steps, tolerance, progress or no_progress)
    request: Request = checked_request(
        density, top, steps,
        tolerance=tolerance, threads=threads, engine=engine, executor=executor,
        up_to=up_to, truncate_at=truncate_at,
    )  # fmt: skip
    if resume is not None and up_to is not None:
        raise InputError("a run with up_to keeps no whole state, so it cannot resume or have checkpoints")
    done, first = (0, request.density) if resume is None else checked_resume(request, resume)
    start, forecaster = request.start if resume is None else state_of(first), Forecaster(request)
    if not force:
        forecaster.check_run(done, start)
    kind, degree = (
        "inverse step" if integer_of(steps, "steps") < 0 else "step",
        None if up_to is None else integer_of(up_to, "up_to"),
    )
    made = f"of {top!r} at tolerance {decimal_up(request.tolerance)}"
    made += "" if truncate_at is None else f", cut to degree {truncate_at} after each twist"

    def densities(first: Density, states: Iterator[State]) -> Iterator[Density]:
        yield first if degree is None else _projection(first, degree)
        del first
        for step, state in enumerate(states, start=done + 1):
            history = (*request.density.history, f"{step} {kind}{'s' * (step > 1)} {made}")
            whole = density_of(state, history, constants=request.density.constants)
            yield whole if degree is None else _projection(whole, degree)

    return densities(first, _states(request, forecaster, done, start, progress or no_progress, force))


def _states(
    request: Request, forecaster: Forecaster, done: int, state: State, progress: Progress, force: bool
) -> Iterator[State]:
    tables = Tables(request)
    for step in range(done + 1, request.steps + 1):
        if not force:
            forecaster.check_step(step - 1, state)
        label = f"step {step} of {request.steps}"
        marks = forecaster.fractions(step)
        budget = request.budget * step_share(step, request.steps, equal=tables.planned)
        if after := tables.stepped(state, step, budget, part_of(progress, label, marks[0], marks[0])):
            state = after
        else:
            engines = [step_engine(request, part_of(progress, label, *span)) for span in pairwise(marks)]
            state = stepped(state, request.stages, request.spin, budget, engines, request.cuts_of(step))
        progress(label, marks[-1])
        yield state


def _projection(density: Density, degree: int) -> Density:
    """Proof: proofs/low-degrees.md#low-degrees."""
    state = state_of(density).truncated(degree)
    state = replace(state, band=degree, energy=round_up(band_energy(degree, state)))
    history = *density.history, f"only its projection on the degrees up to {degree}"
    return density_of(state, history, projection=True, constants=density.constants)


@in_default_mode
def twist(
    density: Evolved,
    twist: Number,
    *,
    tolerance: Number = DEFAULT_TOLERANCE,
    threads: int | None = None,
    engine: str = "fast",
    spin: Number | None = None,
    force: bool = False,
) -> Evolved:
    """Twist a density: turn each circle of height z about the z axis by the angle twist * z.

    With a spin it is the quantum top's twist, which a ket takes with its own spin. The other keywords are
    those of `evolve`.

    >>> round(float(kt.twist(kt.Density.from_expression("1 + x"), "pi").mean("x")), 12)  # 1 / pi^2
    0.101321183642
    """
    if isinstance(density, Ket):
        top = KickedTop(twist, 0, density.spin if spin is None else spin)
        return evolve(density, top, 1, tolerance=tolerance, threads=threads, engine=engine)
    top = KickedTop(twist, 0, spin)
    request = _half_step(density, top, tolerance, threads, engine, force)
    state = twisted(request.start, top.twist, top.spin, request.budget, request.made_engine(no_progress))
    line = f"a twist by {shortened(str(top.twist))}" + ("" if top.spin is None else f" at spin {top.spin}")
    return density_of(state, (*density.history, line), constants=density.constants)


@in_default_mode
def rotate(
    density: Evolved,
    alpha: Number,
    beta: Number,
    gamma: Number,
    *,
    tolerance: Number = DEFAULT_TOLERANCE,
    threads: int | None = None,
    engine: str = "fast",
    progress: Progress | None = None,
    force: bool = False,
) -> Evolved:
    """Rotate a density or a ket actively by R = R_z(alpha) R_y(beta) R_z(gamma), in radians.

    A density moves with the points: rho'(R p) = rho(p). A ket is multiplied by
    exp(-i alpha J_z) exp(-i beta J_y) exp(-i gamma J_z). The keywords are those of `evolve`.

    >>> tilted = kt.rotate(kt.Density.from_expression("1 + z"), 0, "pi/2", 0)
    >>> round(float(tilted.mean("x")), 12)
    0.333333333333
    >>> round(float(kt.rotate(kt.Ket.coherent(2, 0, 0), 0, "pi/2", 0).expectation("Jx")), 12)
    2.0
    """
    if isinstance(density, Ket):
        _check_for_ket(engine, threads)
        return rotated_ket(density, alpha, beta, gamma, tolerance, progress)
    angles = exact_real(alpha, "alpha"), exact_real(beta, "beta"), exact_real(gamma, "gamma")
    request = _half_step(density, KickedTop(0, angles[1]), tolerance, threads, engine, force)
    worker = request.made_engine(part_of(progress, "rotating"))
    state = rotated(request.start, *angles, request.budget, worker)
    line = f"a rotation by ({', '.join(shortened(str(angle)) for angle in angles)})"
    return density_of(state, (*density.history, line), constants=density.constants)


def _check_for_ket(engine: str, threads: int | None, **unfit: object) -> None:
    """A ket has one method on one thread, but a misspelt engine is refused all the same."""
    if names := [name for name, value in unfit.items() if value is not None]:
        raise InputError(f"{names[0]} is for a density, and this is a ket. Leave it out")
    engine_named(engine)
    thread_count(threads)


def _half_step(
    density: Density, top: Top, tolerance: Number, threads: int | None, engine: str, force: bool
) -> Request:
    request = checked_request(density, top, 1, tolerance=tolerance, threads=threads, engine=engine)
    if not force:
        Forecaster(request).check_run(0, request.start)
    return request

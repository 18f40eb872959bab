"""Mistakes that have an angle in them: a mistyped one, or a shift in phi.

The angle is fitted in floats. The mistake is then proven like any other.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from math import pi, remainder
from typing import Any

import numpy as np

from ktexact.exact.arrays import Indices
from ktexact.exact.numbers import PI, Exact
from ktexact.oracle.judge.mistakes import Mistake, approximate, mapping
from ktexact.special.arguments import as_exact

_STEP = 2.0**-30  # of a difference quotient
_ITERATIONS = 8
_LAST_SCANNED = 40  # degree


def angle_spellings(angle: float) -> Iterator[tuple[str, Exact]]:
    """Yield texts for about this angle, each with its value: a share of pi, then ever more digits."""
    angle = remainder(angle, 2 * pi)
    share = Fraction(angle / pi).limit_denominator(64 if abs(angle) > 0.05 else 10**5)
    if share and abs(share * pi - angle) < 1e-4 * abs(angle):
        share = abs(share) if share == -1 else share
        times, over = {1: "", -1: "-"}.get(share.numerator, f"{share.numerator} "), share.denominator
        yield f"{times}pi" + f"/{over}" * (over > 1), PI * share
    for text in dict.fromkeys(f"{angle:.{digits}g}" for digits in range(1, 18)):
        yield text, Exact.of(Fraction(text))


def fitted_turns(orders: Indices, ratios: Any, weights: Any) -> Iterator[float]:
    """Yield the angles a, the smallest first, for which the ratios are about exp(i m a). No order m is 0."""
    first = np.lexsort((-weights, abs(orders)))[0]
    m, squares = int(orders[first]), (weights / weights.max()) ** 2
    for k in sorted(range(-(abs(m) // 2), abs(m) // 2 + 1), key=abs)[:64]:
        angle = (np.angle(ratios[first]) + 2 * pi * k) / m
        if (abs((rest := ratios * np.exp(-1j * angle * orders)) - 1) < 0.1).all():
            yield float(angle + np.sum(squares * orders * np.angle(rest)) / np.sum(squares * orders**2.0))


def fitted_shift(residual: Callable[[float], Any], degree: int) -> Iterator[float]:
    """Yield the shift of an azimuth at which some residuals vanish, if there seems to be one.

    They are trigonometric polynomials of this degree in it, so 2 degree + 1 shifts give them everywhere.
    """
    if not 0 < degree <= _LAST_SCANNED:
        return
    count = 2 * degree + 1
    terms = np.fft.fft([residual(2 * pi * k / count) for k in range(count)], axis=0) / count
    orders, shifts = np.fft.fftfreq(count, 1 / count), np.linspace(-pi, pi, 8 * count)
    for _ in range(_ITERATIONS):
        waves = np.exp(1j * np.outer(shifts, orders))
        values, slopes = waves @ terms, (1j * orders * waves) @ terms
        shifts = shifts - np.sum(slopes.conj() * values, 1).real / np.sum(abs(slopes) ** 2 + 1e-300, 1)
    sizes = np.linalg.norm(values, axis=1)
    if len(best := shifts[sizes <= min(100 * sizes.min() + 1e-13 * sizes.max(), 1e-3 * abs(terms).max())]):
        yield min((remainder(x, 2 * pi) for x in best), key=abs)


def fitted_angles(
    stated: dict[str, Any], residual: Callable[[list[Mistake]], Any], fits: Callable[[list[Mistake]], bool]
) -> list[str]:
    """Fit each angle alone, and then all together. An array of unequal angles is fitted by a common factor.

    `residual` and `fits` take the mistakes that change the angles. Proof: proofs/oracle.md#fitted
    """
    names, starts = list(stated), {name: _sole_value(angles) for name, angles in stated.items()}

    def moving(name: str, value: Fraction) -> Mistake:
        exact = Exact.of(value)
        return mapping("", "", [name], exact.__mul__ if starts[name] is None else lambda _: exact)

    @cache
    def residual_at(*changes: tuple[str, Fraction]) -> Any:
        return residual([moving(*change) for change in changes])

    def misfit(values: dict[str, Fraction]) -> Any:
        complex_residual = residual_at(*((name, x) for name, x in values.items() if x != first[name]))
        return np.concatenate([complex_residual.real, complex_residual.imag])

    first = {name: Fraction(1 if start is None else approximate(start)) for name, start in starts.items()}
    found: list[str] = []
    for group in [*([name] for name in names), *([names] if len(names) > 1 else [])]:
        if len(group) > 1 and found:
            break
        for values in _least_squares(misfit, {name: first[name] for name in group}):
            values = {
                name: Fraction(float(x))  # the very number that is printed
                for name, x in values.items()
                if x != Fraction(f"{float(first[name]):.15g}")
            }
            if values and fits([moving(*change) for change in values.items()]):
                parts = (_angle_text(name, starts[name], x) for name, x in values.items())
                found.append("a slightly different parameter: " + ", and ".join(parts))
                break
    return found


def _least_squares(misfit: Callable[[Any], Any], values: dict[str, Fraction]) -> list[dict[str, Fraction]]:
    """Gauss and Newton's method. It gives the values in few digits and in full, if they fit at all."""
    residual = initial = misfit(values)
    for _ in range(_ITERATIONS):
        columns = [misfit(values | {name: x + Fraction(_STEP)}) - residual for name, x in values.items()]
        slopes = np.array(columns).T / _STEP
        if not np.isfinite(slopes).all():
            return []
        step = np.linalg.lstsq(slopes, -residual, rcond=1e-7)[0]
        size = np.linalg.norm(residual)
        if not np.linalg.norm(residual + slopes @ step) < size / 3 or np.abs(step).max() > 0.1:
            break
        values = {name: x + Fraction(change) for (name, x), change in zip(values.items(), step, strict=True)}
        if np.linalg.norm(residual := misfit(values)) < 1e-16 * np.linalg.norm(slopes):
            break
    if residual is initial:
        return []
    doubt = 8 * np.linalg.norm(residual) / np.maximum(np.linalg.norm(slopes, axis=0), 1e-300) + 1e-15
    return [
        {name: _shortest(x, margin) for (name, x), margin in zip(values.items(), doubt, strict=True)},
        values,
    ]


def _shortest(value: Fraction, margin: float) -> Fraction:
    return next(
        (short for digits in range(20) if abs((short := round(value, digits)) - value) <= margin), value
    )


def _sole_value(angles: Any) -> Exact | None:
    if isinstance(angles, Exact):
        return angles
    first = angles.ravel()[:1]
    return as_exact(first)[0] if (angles == first[0]).all() else None


def _angle_text(name: str, stated: Exact | None, value: Fraction) -> str:
    if stated is None:
        return f"every {name} is multiplied by {float(value)!r} (as if pi were {float(value) * pi:.12g})"
    text, twelfths = f"{name} = {float(value)!r}", 12 * approximate(stated) / pi
    remark = f"off by {float(value) - approximate(stated):.2g}"
    if round(twelfths) and abs(twelfths - round(twelfths)) < 1e-13:
        remark += f", as if pi were {float(value * 12 / round(twelfths)):.12g}"
    return f"{text} ({remark})"

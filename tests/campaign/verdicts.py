"""The oracle's interval for the error of a result whose true error is known."""

from fractions import Fraction

import mpmath
import numpy as np

import ktexact as kt
from ktexact import oracle, testing
from tests.campaign import draws, routes
from tests.campaign.check import number

_AGREEMENT = 1e-4  # of the two ends
_UNRESOLVED = 1e-200
_FINE = Fraction(1, 10**25)


def _noisy(random, truth):
    """The truth in doubles, with one entry spoiled or none."""
    is_complex = any(mpmath.im(value) for value in truth.flat)
    result = np.array([complex(value) for value in truth.flat])
    result[random.randrange(truth.size)] += random.choice([0, 10 ** random.uniform(-15, -1)])
    return (result if is_complex else result.real).reshape(truth.shape)


def _misses(result, truth):
    return [abs(number(got) - value) for got, value in zip(result.ravel().tolist(), truth.flat, strict=True)]


def _judge(random, check, error, judge, assertion):
    """The judge is given a limit on either side of the error, and the assertion one above it."""
    if random.random() < 0.5:
        verdict = assertion(max_error=float(2 * error + 1e-100))
    else:
        limit = float(error * random.choice([0.99, 1.01]) + 1e-100)
        verdict = judge(max_error=limit, explain=False)
        assert verdict.outcome == ("pass" if error <= limit else "fail"), f"the verdict is {verdict.outcome}"
    low, high = verdict.error.lower, verdict.error.upper
    check.interval("a verdict's error", low, high, error, _AGREEMENT * number(high) + _UNRESOLVED)
    return verdict


def entrywise(random, check, problem, assertion, truth, *arguments, slack=None, **options):
    """One time in four, have the oracle judge the array that a case has the truth for."""
    truth = np.array(truth, object)
    if random.random() < 0.25 and all(abs(value) < 1e40 for value in truth.flat):
        result = _noisy(random, truth)
        if hasattr(problem, "truth"):
            check.balls("the truth", problem(*arguments, **options).truth(_FINE), truth, 2 * _FINE, slack)
        _judge(
            random, check, max(_misses(result, truth)),
            lambda **limits: problem(*arguments, **options).judge(result, **limits),
            lambda **limits: assertion(result, *arguments, **options, **limits),
        )  # fmt: skip


def coefficients(random, check):
    """Errors in L2: of an analysis, of a rotation, and of a twist with no turn."""
    start, _, table = draws.density(random, (1, 3), 3, ["plain", "text"])
    form, lmax, standard = random.choice(["analysis", "rotation", "evolution"]), 3, {"convention": "standard"}
    if form == "analysis":
        image, problem, assertion = table, oracle.Analysis(start), testing.assert_coefficients
        arguments, options = (start,), {}
    elif form == "rotation":
        given, angles = zip(*(draws.angle(random) for _ in range(3)), strict=True)
        image, problem = routes.rotated(table, *angles), oracle.Rotation(start, *given)
        assertion, arguments, options = testing.assert_rotation, (start, *given), {}
    else:
        twist, lmax = draws.strength(random, 1), random.randint(3, 6)
        image = routes.combined(
            *(
                (value, {(j, m): routes.twist_element(m, j, l, twist.value) for j in range(abs(m), lmax + 1)})
                for (l, m), value in table.items()
            )
        )
        problem, assertion = (
            oracle.Evolution(start, kt.KickedTop(twist.given, 0), 1),
            testing.assert_evolution,
        )
        arguments, options = (start,), {"steps": 1, "twist": twist.given, "turn": 0}
        # A result that leaves out too much of the norm fails whatever its error. A twist keeps the norm.
        whole, kept = (routes.norm({key: x[key] for key in x if key[0]}) for x in (table, image))
        if kept < 0.995 * whole:
            standard["max_beyond"] = 1.001 * float(mpmath.sqrt(1 - (kept / whole) ** 2))
    truth = np.array([image.get((l, m), 0) for l in range(lmax + 1) for m in routes.orders(l)], object)
    result, size = _noisy(random, truth).astype(complex), routes.norm(table)
    verdict = _judge(
        random, check, mpmath.norm(_misses(result, truth)) / size,
        lambda **limits: problem.judge(result, **standard, **limits),
        lambda **limits: assertion(result, *arguments, **standard, **options, **limits),
    )  # fmt: skip
    l, m = verdict.worst.index
    if form != "analysis":
        check.ball(
            "the truth", problem.truth(_FINE).coefficient(l, m), image.get((l, m), 0), 2 * _FINE * size
        )
    check.ball("the worst entry", verdict.worst.expected, image.get((l, m), 0), 1e-12 * size)
    if form == "analysis":  # the same in cosines and sines, where a sine has m < 0
        zeros = problem.judge(np.zeros((2, lmax + 1, lmax + 1)), convention="schmidt", explain=False)
        l, m = zeros.worst_as_given.index
        own, mirrored = (-1) ** abs(m) * image.get((l, abs(m)), 0), image.get((l, -abs(m)), 0)
        value = (own + mirrored if m >= 0 else 1j * (own - mirrored)) / mpmath.sqrt(2 if m else 4)
        value *= mpmath.sqrt((2 * l + 1) / (4 * mpmath.pi))
        check.ball("the worst entry as given", zeros.shown.expected, value, 1e-12 * size)
    if form == "evolution":  # in squares, which the truth has to full accuracy
        beyond, (low, high) = (
            1 - (routes.norm(image) / size) ** 2,
            (verdict.beyond.lower, verdict.beyond.upper),
        )
        check.interval("the norm beyond", low**2, high**2, beyond, 1e-2 * beyond + 1e-10)

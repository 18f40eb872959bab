"""Arrays of harmonics, rotation matrices and couplings in every convention, and balls in print."""

import math
import re
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
from flint import arb

import ktexact as kt
from ktexact import oracle, testing
from ktexact.conventions.table import convention_named
from ktexact.exact.balls import dyadic, lower, precision, radius, upper
from ktexact.special.ball_array import ball_array
from tests.campaign import draws, routes, verdicts
from tests.campaign.check import SLACK, number
from tests.special.test_every_convention import rodrigues


def _value(name, l, m, vector):
    """By Rodrigues' formula, whose terms cancel."""
    if abs(m) > l:
        return mpmath.mpf(0)
    with mpmath.extradps(l):
        return rodrigues(name, l, m, *vector)


def _slack(name, l):
    return SLACK * (math.perm(2 * l, l) if "unnorm" in name else 1)


def _point(name, theta, phi):
    x, y, z = mpmath.sin(theta) * mpmath.cos(phi), mpmath.sin(theta) * mpmath.sin(phi), mpmath.cos(theta)
    return (y, z, x) if name.startswith("e3nn") else (x, y, z)


def _degree(random, name):
    return draws.size(random, 0, 20 if "unnorm" in name else 200)


def _orders(random, l):
    """A few, or a whole row, which is computed in another way."""
    if l < 12 and random.random() < 0.3:
        return routes.orders(l + 1)
    return [draws.order(random, l) for _ in range(random.randint(1, 3))]


def harmonics(random, check):
    name, tolerance = random.choice(draws.CONVENTIONS), draws.tolerance(random)
    l, thetas, phi = _degree(random, name), [draws.angle(random) for _ in range(2)], draws.angle(random)
    orders = _orders(random, l)
    truth = [[_value(name, l, m, _point(name, theta.value, phi.value)) for m in orders] for theta in thetas]
    arguments = l, orders, [[theta.given] for theta in thetas], phi.given
    balls = kt.harmonics(*arguments, convention=name, tolerance=tolerance)
    check.balls("a harmonic", balls, truth, tolerance, _slack(name, l))
    verdicts.entrywise(
        random, check, oracle.Harmonics, testing.assert_harmonics, truth, *arguments, convention=name
    )


def spin_harmonics(random, check):
    top, theta, phi = draws.size(random, 0, 80), draws.angle(random), draws.angle(random)
    m, spin, tolerance = draws.order(random, top), draws.order(random, min(top, 6)), draws.tolerance(random)
    degrees = range(max(top - random.choice([0, 3]), 0), top + 1)
    truth = [routes.harmonic(l, m, theta.value, phi.value, spin) for l in degrees]
    balls = kt.harmonics(degrees, m, theta.given, phi.given, spin_weight=spin, tolerance=tolerance)
    check.balls("a harmonic", balls, truth, tolerance)


def harmonics_xyz(random, check):
    name, tolerance, solid = random.choice(draws.CONVENTIONS), draws.tolerance(random), random.random() < 0.4
    scale = 1 if solid else 10.0 ** random.choice([0, 0, random.randint(-200, 200)])
    vector = [scale * random.choice([0, 1e-12, *[random.gauss(0, 1)] * 4]) for _ in range(2)]
    vector.insert(random.randint(0, 2), scale * random.gauss(0, 1))
    degrees, exact = [draws.size(random, 0, 14) for _ in range(2)], list(map(number, vector))
    length = mpmath.norm(exact) if solid else 1
    truth = [_value(name, l, m, exact) * length**l for l in degrees for m in routes.orders(l)]
    options = {"convention": name, "solid": solid}
    balls = kt.harmonics_xyz(degrees, vector, tolerance=tolerance, **options)
    check.balls("a harmonic", balls, truth, tolerance, _slack(name, max(degrees)))
    verdicts.entrywise(
        random, check, oracle.HarmonicsXYZ, testing.assert_harmonics_xyz, truth, degrees, vector, **options
    )


def legendre(random, check):
    name, tolerance = random.choice([*draws.CONVENTIONS, "unit", "unit"]), draws.tolerance(random)
    x = draws.real(
        random.choice([random.choice([1, -1, 0, 1 - 2**-53, "1e-40"]), *[random.uniform(-1, 1)] * 3])
    )
    l, like = _degree(random, name), "standard" if name == "unit" else name
    orders, point, truth = _orders(random, l), _point(name, mpmath.acos(x.value), 0), []
    for m in orders:
        value = _value(like, l, abs(m), point) * (mpmath.sqrt(2 * mpmath.pi) if name == "unit" else 1)
        if -l <= m < 0:
            value = value * (-1) ** -m / (math.perm(l - m, -2 * m) if "unnorm" in name else 1)
        truth.append(value)
    balls = kt.legendre(l, orders, x.given, convention=name, tolerance=tolerance)
    check.balls("a Legendre function", balls, truth, tolerance, _slack(name, l))
    verdicts.entrywise(
        random, check, oracle.Legendre, testing.assert_legendre, truth, l, orders, x.given, convention=name
    )


def _stretched(random, w, x, y, z):
    """The quaternion's rotation times a symmetric matrix near 1, so that it stays the nearest rotation."""
    vector, cross = np.array([x, y, z]), np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    rotation = (w * w - vector @ vector) * np.eye(3, dtype=int) + 2 * np.outer(vector, vector) + 2 * w * cross
    noise = np.array([[Fraction(random.randint(-3, 3), 1000) for _ in range(3)] for _ in range(3)])
    stretch = np.eye(3, dtype=int) + (noise + noise.T) * random.choice([0, 1])
    return (rotation @ stretch / (w * w + vector @ vector)).tolist()


def rotation_matrix(random, check):
    form, name = random.choice(["angles", "quaternion", "matrix"]), random.choice(draws.CONVENTIONS)
    j, tolerance = draws.size(random, 0, 12), draws.tolerance(random)
    if form != "matrix" and random.random() < 0.2:
        j, name = j + Fraction(1, 2), "standard"
    if form == "angles":
        given, angles = zip(*(draws.angle(random) for _ in range(3)), strict=True)
        options = {"angles": list(given)}
    else:
        q = [Fraction(random.choice([0, "1e-15", *[random.gauss(0, 1)] * 4])) for _ in range(3)]
        q.insert(random.randint(0, 3), Fraction(random.gauss(0, 1)))
        w, x, y, z = map(number, q)
        angles = routes.euler_angles(w, *((z, x, y) if name.startswith("e3nn") else (x, y, z)))
        options = random.choice([{"quaternion": q}, {"quaternion": q[1:] + q[:1], "scalar_first": False}])
        options = {"matrix": _stretched(random, *q)} if form == "matrix" else options
    balls, basis = (
        kt.rotation_matrix(j, convention=name, tolerance=tolerance, **options),
        routes.basis(name, j),
    )

    def entry(row, column):
        image = {m: sum(routes.wigner_D(j, m, n, *angles) * c for n, c in column.items()) for m in row}
        value = routes.inner(row, image) / routes.norm(row) ** 2
        return value.real if convention_named(name).kind == "real" else value

    for row, column in ([random.randrange(len(basis)) for _ in range(2)] for _ in range(4)):
        check.ball("an entry", balls[row, column], entry(basis[row], basis[column]), tolerance)
    if j <= 1:
        truth = [[entry(row, column) for column in basis] for row in basis]
        verdicts.entrywise(
            random, check, oracle.RotationMatrix, testing.assert_rotation_matrix, truth, j, convention=name,
            **options,
        )  # fmt: skip


def _symbols(random):
    """Six lists: three degrees that form a triangle, and three orders whose sum is zero."""
    a, b, c = (draws.size(random, 0, 120) for _ in range(3))
    j1, j2, j3 = Fraction(a + b, 2), Fraction(a + c, 2), Fraction(b + c, 2)
    pairs = [(draws.order(random, j1), draws.order(random, j2)) for _ in range(3)]
    rows = [(j1, j2, j3, m1, m2, -m1 - m2) for m1, m2 in pairs]
    return rows, [list(column) for column in zip(*rows, strict=True)]


def wigner_3j(random, check):
    (rows, arguments), tolerance = _symbols(random), draws.tolerance(random)
    truth = [routes.symbol("wigner_3j", *row) for row in rows]
    check.balls("a symbol", kt.wigner_3j(*arguments, tolerance=tolerance), truth, tolerance)
    verdicts.entrywise(random, check, oracle.Wigner3j, testing.assert_wigner_3j, truth, *arguments)


def clebsch_gordan(random, check):
    (rows, (j1, j2, j, m1, m2, m3)), tolerance = _symbols(random), draws.tolerance(random)
    truth = [routes.symbol("clebsch_gordan", *row[:5], -row[5]) for row in rows]
    arguments = j1, m1, j2, m2, j, [-m for m in m3]
    check.balls("a coefficient", kt.clebsch_gordan(*arguments, tolerance=tolerance), truth, tolerance)
    verdicts.entrywise(random, check, oracle.ClebschGordan, testing.assert_clebsch_gordan, truth, *arguments)


def coupling_tensor(random, check):
    name, tolerance = random.choice(draws.CONVENTIONS), draws.tolerance(random)
    l1, l2 = random.randint(0, 3), random.randint(0, 2)
    degrees = random.sample([l1, l2, random.randint(abs(l1 - l2), l1 + l2)], 3)
    phase = (1, -1j, -1, 1j)[sum(degrees) % 4] if convention_named(name).kind == "real" else 1
    truth = [
        mpmath.re(
            phase
            * mpmath.fsum(
                routes.symbol("wigner_3j", *degrees, m1, m2, m3) * a * b * c
                for (m1, a), (m2, b), (m3, c) in product(*(column.items() for column in columns))
                if m1 + m2 + m3 == 0
            )
        )
        for columns in product(*(routes.basis(name, l) for l in degrees))
    ]
    truth = np.array(truth, object).reshape([2 * l + 1 for l in degrees])
    check.balls(
        "an entry", kt.coupling_tensor(*degrees, convention=name, tolerance=tolerance), truth, tolerance
    )
    verdicts.entrywise(
        random, check, oracle.CouplingTensor, testing.assert_coupling_tensor, truth, *degrees, convention=name
    )


def printing(random, check):
    """Doubles and text must hold both ends of a ball. A ratio of 1 means that one is reached."""
    exponent, digits = random.choice([-70, random.randint(-1150, 900)]), random.choice([None, 1, 6, 25])
    with precision(200):
        reach = dyadic(random.choice([0, *[random.getrandbits(20)] * 3]), exponent + random.randint(-60, 55))
        ball = dyadic(random.getrandbits(70) * random.choice([1, -1]), exponent) + arb(0, reach)
    ends, text = [lower(ball), upper(ball)], kt.concise(ball, digits)
    largest = max(map(abs, ends))
    for low, high in (kt.bounds(ball), [x.item() for x in ball_array([ball]).bounds()]):
        low, high = Fraction(low), Fraction(high)
        width = radius(ball) + 3 * Fraction(math.ulp(float(largest)))
        check.bound("doubles", max(abs(2 * end - low - high) for end in ends) / 2, (high - low) / 2, width)
    shown, spread, power = re.fullmatch(r"([-\d.]+)(?:\((\d)\))?(?:e(-?\d+))?", text).groups()
    scale = Fraction(10) ** int(power or 0)
    bound = int(spread or 0) * scale / 10 ** len(shown.partition(".")[2])
    width = 3 * radius(ball) + (largest * 20 / 10 ** (digits or 20) if digits or not radius(ball) else 0)
    check.bound("text", max(abs(end - Fraction(shown) * scale) for end in ends), bound, width)

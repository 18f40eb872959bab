"""High degrees, where the fast paths differ, against exact integers."""

import math
from fractions import Fraction
from unittest.mock import patch

import mpmath

import ktexact as kt
from ktexact.kernel import block as series_kernel
from ktexact.kernel import clenshaw
from ktexact.kernel import turns as turn_kernel
from ktexact.kernel.clenshaw import Block
from ktexact.kernel.radix import from_integers
from tests.campaign import densities, draws
from tests.kernel import rational, turning


def _band(random, width, bits, fall, step=1):
    """Random integers of so many bits, which lose `fall` bits toward the ends or toward one end."""
    peak, signed = random.choice([0, 0.5, random.random()]), random.random() < 0.8
    losses = [int(fall * ((i / width - peak) / max(peak, 1 - peak)) ** 2) for i in range(width)]
    return [
        random.randint(-(2**bits) * signed, 2**bits) >> loss if i % step == 0 else 0
        for i, loss in enumerate(losses)
    ]


def _angle(random):
    """Right, general, nearly right or small, and of either sign."""
    a = random.randint(2, 12)
    a, b = random.choice([(1, 1), (1, 1), (a, random.randint(1, a - 1)), (a, 1), (20, 19), (a + 20, 1)])
    return a, random.choice([b, -b])


def turn(random, check):
    """The digits asked for choose doubles, pairs, or pairs for the middle of a band alone."""
    l, angle = draws.size(random, 200, 3000), _angle(random)
    digits, fall, width = random.choice(
        [
            (random.randint(5, 32), 30, draws.size(random, 2, min(l, 400))),
            (random.randint(45, 80), 0, draws.size(random, 2, min(l, 400))),
            (random.randint(42, 60), 90, random.randint(120, min(l, 400))),
        ]
    )
    order = random.choice([0, l + 1 - width, *[random.randint(0, l + 1 - width)] * 2])
    bits, budget_bits, step = random.randint(60, 100), random.randint(11, 30), random.randint(1, 2)
    rows = [_band(random, width, bits, fall, step) for _ in range(2 if l < 500 else 1)]
    task = turning.task(
        random.choice([1, -1]), l, order, rows, angle, digits + budget_bits - bits, 2.0**budget_bits
    )
    result = turn_kernel.turned(task)
    for missed, error in zip(turning.true_errors(task, angle, result), result.errors.tolist(), strict=True):
        check.bound("a turned degree", missed, error, task.budget)


def _shape(random):
    """The time, the width, the fall and the digits of a block: for pieces, for layers, or anything."""
    digits = random.choice([random.randint(5, 32), random.randint(42, 70), random.randint(60, 130)])
    return random.choice(
        [
            (random.uniform(550, 1000), draws.size(random, 2, 100), random.choice([0, 40]), digits),
            (random.uniform(450, 650), random.randint(1100, 1400), 55, random.randint(42, 52)),
            (random.uniform(60, 500), draws.size(random, 1, 600), random.choice([0, 40, 120]), digits),
        ]
    )


def _series(random, check, chain, couplings, shape):
    time, width, fall, digits = shape
    bits, budget_bits = random.randint(50, 90), random.randint(11, 24)
    vector = from_integers(_band(random, width, bits, fall))
    time = Fraction(random.choice([time, -time])).limit_denominator(1000)
    block = Block(chain, time, vector, digits + budget_bits - bits, 2.0**budget_bits)
    with patch.object(clenshaw, "_PIECE", 3):  # so that times which exact arithmetic can afford have pieces
        result = series_kernel.exponential(block)
    check.bound("a block", rational.true_error(block, couplings, result), result.error, block.budget)


def classical_series(random, check):
    _series(random, check, *rational.twist(random.randint(100, 600)), _shape(random))


def quantum_series(random, check):
    """The chain may end where the vector does."""
    m, shape = random.randint(100, 600), _shape(random)
    more = random.choice([draws.size(random, 0, 300), random.randint(500, 1500)])
    _series(random, check, *rational.twist(m, Fraction(m + shape[1] + more, 2)), shape)


def turn_series(random, check):
    time, width, *_ = shape = _shape(random)
    l = random.randint(max(200, width, math.ceil(time * 2 / math.pi)), 1500)
    _series(random, check, *rational.turn(l, random.randint(0, 1)), shape)


def rotation(random, check):
    """One high degree through the public call, with its folding, its bands and its ledger."""
    l, (a, b), tolerance = draws.size(random, 50, 300), _angle(random), draws.tolerance(random, 40)
    a, b = random.choice([(a, b), (abs(b), a if b > 0 else -a)])
    width = draws.size(random, 1, 40)
    first = random.randint(-l, l + 1 - width)
    vector = {m: random.randint(1, 2**40) * random.choice([1, -1]) for m in range(first, first + width)}
    table = {(l, m): value for m, value in vector.items()}
    start, beta = kt.Density.from_coefficients(table), f"{b}*pi/2" if a == abs(b) else f"2*atan({b}/{a})"
    rows = turning.turn(l, (a, b), vector)
    image = {(l, m): mpmath.ldexp(x, -turning.POINT) for m, x in enumerate(rows, -l)}
    density = kt.rotate(start, 0, beta, 0, tolerance=tolerance)
    densities.holds(check, density, image, densities.allowance(start, table, tolerance))

import math
import random
from fractions import Fraction

import numpy as np
import pytest

import ktexact as kt
from ktexact.kernel import block as kernel
from ktexact.kernel import clenshaw, double, pieces
from ktexact.kernel.clenshaw import Block, Layer, piece_count
from ktexact.kernel.lanes import WIDTH
from ktexact.kernel.radix import from_integers
from tests.kernel import rational


@pytest.fixture(autouse=True)
def short_pieces(monkeypatch):
    """So that times which exact arithmetic can afford have several."""
    monkeypatch.setattr(clenshaw, "_PIECE", 2)


def packet(size, bits, fall=0.0):
    """Random integers of so many bits, and `fall` bits fewer at each further site."""
    rng = random.Random(size)
    return [rng.randint(-(2**bits), 2**bits) >> int(fall * i) for i in range(size)]


def run(block, limbs, spare):
    norm = 1.001 * math.ldexp(math.hypot(*map(float, rational.to_integers(block.vector))), block.shift)
    layer = Layer(block, (0, block.vector.shape[1]), norm, spare * norm)
    return norm, clenshaw.in_doubles(layer) if limbs == 1 else clenshaw.in_fixed_point(layer, limbs, 5)


@pytest.mark.parametrize(
    ("chain", "time", "size"),
    [
        (rational.twist(200), Fraction(-1201, 2), 40),
        (rational.twist(150, Fraction(400)), Fraction(560), 30),
        (rational.turn(700, 0), Fraction(550), 20),
        pytest.param(rational.twist(1500), Fraction(4500), 1500, marks=pytest.mark.deep),
    ],
)
def test_a_high_order_is_within_its_bound_of_exact_arithmetic(chain, time, size):
    """With nothing to spare, on a grid so fine that rounding is all of the error."""
    for limbs, shift, width in ((1, 20, 2e-11), (2, 70, 1e-20)):
        block = Block(chain[0], time, from_integers(packet(size, 50)), shift, 0.0)
        norm, result = run(block, limbs, 0.0)
        assert piece_count(block, size, limbs) > 1
        assert rational.true_error(block, chain[1], result) <= result.error <= width * norm


@pytest.mark.parametrize("limbs", [1, 2])
def test_what_the_pieces_drop_is_charged(monkeypatch, limbs):
    """A faint packet is left behind, far from the main one. The series is kept whole."""
    whole = clenshaw.series(1, 1).__class__.shortened
    monkeypatch.setattr(clenshaw.series(1, 1).__class__, "shortened", lambda terms, _: whole(terms, 0.0))
    chain, couplings = rational.twist(3)
    block = Block(chain, Fraction(5), from_integers([2**20] + [0] * 300 + [2**40]), 0, 0.0)
    _, result = run(block, limbs, 2.0**-16)
    missed = rational.true_error(block, couplings, result)
    assert result.first > 200 and 2**20 * 0.999 <= missed <= result.error <= 2.5 * missed


def test_an_end_that_is_dropped_is_charged_by_its_own_weight():
    """The weights 1 / s^2 of the first and the last order differ many times over."""
    density = kt.Density.from_coefficients({(300, 2): 1, (300, 300): "7.8e-8"})
    rough, fine = (kt.rotate(density, 0, "0.001", 0, tolerance=goal) for goal in ("1e-6", "1e-14"))
    missed = np.linalg.norm(rough.to_numpy() - fine.to_numpy())
    assert missed <= rough.radius <= 1e-6 and fine.radius <= 1e-14


def test_the_losses_of_several_pieces_add_in_full():
    """The series is the identity, and each piece can afford to drop one of the entries of size 1."""
    group = 2 * double.DEPTH * WIDTH
    values, identity = np.zeros((1, 5 * group)), np.array([[0.0, 2.0, 0.0, 0.0]])
    values[0, ::group] = 100, 1, 1, 1, 1
    left, _, dropped, *_ = pieces.apply_pieces(
        values, (0, 5 * group), 0 * values, np.ones(5 * group), identity, 3, (3, 3), 1.0, 1.6
    )
    assert left[left != 0].tolist() == [100, 1] and dropped == 3


def test_a_travelling_packet_leaves_its_first_sites():
    chain, couplings = rational.twist(250)
    block = Block(chain, Fraction(750), from_integers(packet(12, 40)), 0, 2.0**20)
    result = kernel.exponential(block)
    assert result.first >= 128 and result.updates < 0.9 * 750 * 750 / 2 * 2
    assert rational.true_error(block, couplings, result) <= result.error <= block.budget


@pytest.mark.parametrize("limbs", [1, 2])
def test_a_shortened_series_is_charged(limbs):
    """The chain is one group, so the pieces can drop nothing."""
    chain, couplings = rational.turn(3, 1)
    block = Block(chain, Fraction(20), from_integers([2**40, -(2**40), 2**39]), 0, 0.0)
    _, result = run(block, limbs, 1e-3)
    missed = rational.true_error(block, couplings, result)
    assert 2**16 < missed <= result.error <= 3 * missed


def test_every_piece_is_charged(monkeypatch):
    """Where G is one rotation, each piece repeats the same error. Then the first piece drops a packet."""
    monkeypatch.setattr(clenshaw, "piece_count", lambda *_: 12)
    chain, couplings = rational.turn(2, 1)
    block = Block(chain, Fraction(12), from_integers([2**40, 0]), 0, 0.0)
    _, result = run(block, 1, 1e-3)
    missed = rational.true_error(block, couplings, result)
    assert 2**16 < missed <= result.error <= 12 * missed

    chain, couplings = rational.twist(3)
    block = Block(chain, Fraction(12), from_integers([2**26] + [0] * 320 + [2**40]), 0, 0.0)
    _, result = run(block, 1, 2.0**-8)
    assert 2**26 * 0.9 <= rational.true_error(block, couplings, result) <= result.error <= 2**29


def test_layers_add_up(monkeypatch):
    """Only the first sites need limbs."""
    layers = []

    def recorded(arithmetic):
        def apply(layer, *rest):
            layers.append((layer.sites[1], arithmetic(layer, *rest)))
            return layers[-1][1]

        return apply

    for name in ("in_doubles", "in_fixed_point"):
        monkeypatch.setattr(kernel, name, recorded(getattr(kernel, name)))
    chain, couplings = rational.twist(100)
    block = Block(chain, Fraction(300), from_integers(packet(1100, 75, 0.06)), 0, 2.0**24)
    result = kernel.exponential(block)
    (light_end, light), (heavy_end, heavy) = layers
    assert (light.limbs, heavy.limbs) == (1, 2) and heavy_end < 350 < light_end
    assert rational.true_error(block, couplings, result) <= result.error <= block.budget
    assert result.error >= light.error + heavy.error + kernel._cut(block, block.budget / 4)[2]


def test_the_two_exact_routes_agree():
    arguments = *rational.twist(5), Fraction(-61, 2), [3, -4, 5], 100
    for first, second in zip(rational.chebyshev(*arguments), rational.exponential(*arguments), strict=False):
        assert abs(first - second) <= 4

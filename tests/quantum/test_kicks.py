from fractions import Fraction

import numpy as np
import pytest
from flint import acb

import ktexact as kt
from ktexact.exact.balls import precision, upper
from ktexact.exact.numbers import Exact
from ktexact.quantum import chain, kicks
from ktexact.quantum.factors import TurnAboutY
from ktexact.special.ball_pairs import Pairs
from ktexact.states.ket import amplitudes_of
from ktexact.support.machine import no_progress
from tests.quantum import exact
from tests.quantum.tops import TOPS, symplectic, unitary


@pytest.fixture(params=["integers", "pairs"])
def route(request, monkeypatch):
    monkeypatch.setattr(kicks._PATIENCE, "has_run_out", lambda _: request.param == "pairs")


@pytest.mark.parametrize("top", TOPS)
@pytest.mark.parametrize(("steps", "tolerance"), [(1, 0.5), (-3, 1e-80), (-40, 1e-20), (200, 1e-3)])
def test_kicks_are_within_their_radius_of_the_matrix_power(top, steps, tolerance, route):
    start = kt.Ket.coherent(top.spin, 1, 2)
    ket = kt.evolve(start, top, steps, tolerance=tolerance)
    column = kt.wigner_D(top.spin, 2, 1, 0, tolerance="1e-150").transpose().tolist()[-1]
    with precision(800):
        step = exact.floquet(top) if steps > 0 else exact.floquet(top).conjugate().transpose()
        true = step ** abs(steps) * exact.column(column)
        assert exact.distance(amplitudes_of(ket), true.entries()) < ket.radius < tolerance


def test_the_error_of_a_kick_covers_the_worst_rounding():
    """Every entry of d is off by the most that it may be, and so is every part of the vector."""
    error = kicks._action(TurnAboutY(Exact.of(1)), 8, 10, no_progress)[1]
    assert kicks.kick_error(8, error, 1, 0) >= 2 * np.linalg.norm(np.full((9, 9), 2.0**-9), 2) - 1e-12
    assert kicks.kick_error(8, 0, 0, 1) >= np.linalg.norm(np.full(9, 1 + 1j)) - 1e-12


def test_the_radius_adds_and_scales_with_the_norm(route):
    top, wide = TOPS[0], acb("0 +/- 1e-10")
    start = kt.Ket.from_array([1e30 * (k + wide) for k in range(9)], convention="standard")
    radii = [upper(ket.radius) for ket in kt.trajectory(start, top, 200, tolerance="1e-15")]
    assert radii == sorted(radii) and 0 < radii[-1] - upper(start.radius) < 1e-15 * 1e30 * 14
    tiny = kt.evolve(kt.Ket.from_array([1e-200] * 9, convention="standard"), top, 20)
    assert tiny.radius < 3e-220 and float(tiny.norm()) == pytest.approx(3e-200, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "top",
    [
        kt.KickedTop(3, "pi/2", 72),
        kt.KickedTop(7, "-1e-3", 71),
        kt.KickedTop("1e30", "1e9", "121/2"),
        unitary(40),
        symplectic("31/2"),
        *(
            pytest.param(kt.KickedTop(3, turn, spin), marks=pytest.mark.deep)
            for turn, spin in (("pi/2", 500), ("0.38", 701), ("pi - 1e-9", "801/2"))
        ),
    ],
)
def test_pairs_agree_with_integers_at_large_spins(top, in_pairs):
    start = kt.Ket.coherent(top.spin, "0.8", "2.1")
    fast, fine = (kt.evolve(start, top, 12, tolerance=x) for x in ("1e-20", "1e-36"))
    assert amplitudes_of(fast).exponent > -115  # which is the grid of pairs
    with precision(300):
        assert exact.distance(amplitudes_of(fast), amplitudes_of(fine).midpoints()) < fast.radius < 1e-20


def test_the_kernel_rounds_within_its_bound():
    """Each term lies just short of half a unit of the running sum, so that its low part grows all it can."""
    from ktexact.kernel.tiles import apply_chain

    size, rng = 512, np.random.default_rng(0)
    high = (2.0**-5 + (2.0**-52 - rng.random((size, size)) * 2.0**-55) * 64) / 2
    high, low = (high + 2.0**-53 * 32, rng.random((size, size)) * 2.0**-52)
    link = chain._dense([(high, low, np.arange(size))], size, Fraction(0))
    vector = np.zeros((4, 2 * size))
    vector[0, :size], vector[1, :size] = 2.0**-6, rng.random(size) * 2.0**-53
    given = [Fraction(x) + Fraction(y) for x, y in vector[:2, :size].T]
    apply_chain(link.tiles, link.columns, np.arange(0, 65) * size, vector, 1)
    errors = [
        Fraction(vector[0, row])
        + Fraction(vector[1, row])
        - sum((Fraction(a) + Fraction(b)) * x for a, b, x in zip(high[row], low[row], given, strict=True))
        for row in range(8)
    ]
    each = chain.link_error(Fraction(0), link.lengths) / (Fraction(3, 2) * 32)
    assert each / 5000 < max(map(abs, errors)) < each and each >= 55 * size / 2**106


def test_a_chain_is_charged_for_its_matrices_and_for_the_tiles_left_out(monkeypatch):
    tiny = np.full((8, 8), 2.0**-99)
    link = chain._dense([(tiny, tiny, np.arange(8))], 8, Fraction(0))
    assert not len(link.tiles) and link.error >= 16 * 2.0**-99

    def coarse(n, angle, _):
        true = np.array(kt.wigner_d(n / 2, angle).tolist(), float)
        return Pairs(true + 1e-12, 0.0, 1.001e-12), Fraction(1.001e-12) * (n + 1)

    monkeypatch.setattr(chain, "turn_pairs", coarse)
    monkeypatch.setattr(kicks, "_kept_chain", chain.chain_of)
    monkeypatch.setattr(kicks._PATIENCE, "has_run_out", lambda _: True)
    for size in (9, 10):
        start = kt.Ket.from_array(np.full(size, 0.99 / size**0.5), convention="standard")
        ket = kt.evolve(start, kt.KickedTop(0, "1e-99", start.spin), 5, tolerance=1e-6)
        with precision(300):
            assert ket.radius / 4 < exact.distance(amplitudes_of(ket), start.amplitudes()) < ket.radius


def test_evolve_gives_the_last_ket_of_the_trajectory(route):
    start, top = kt.Ket.coherent(3, 1, 2), TOPS[4]
    for steps in (0, 1, -7):
        kets, last = list(kt.trajectory(start, top, steps)), kt.evolve(start, top, steps)
        assert len(kets) == abs(steps) + 1 and last.history == kets[-1].history
        assert amplitudes_of(last).real.tolist() == amplitudes_of(kets[-1]).real.tolist()

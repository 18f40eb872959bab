"""The sums of a map in pairs of doubles, against Arb's, which shares none of their arithmetic."""

import numpy as np
import pytest
from flint import arb

from ktexact.exact.balls import precision
from ktexact.exact.mode import in_default_mode
from ktexact.special import pair_sums as module
from ktexact.special import ring_spectra
from ktexact.special.arb_sums import arb_sums
from ktexact.special.ball_pairs import Pairs, each, to_balls
from ktexact.special.grids import GEOMETRIES, Grid
from ktexact.special.map_sums import Sums
from ktexact.special.pair_sums import pair_sums
from ktexact.special.quadrature import resampling
from ktexact.support.machine import no_progress
from tests.modes import every_mode, in_mode
from tests.special.test_pair_map import POINTS


def noise(sides, grid):
    return np.random.default_rng(sides).normal(size=(sides, int(np.prod(grid.shape))))


def in_pairs(values, sums, threads=1):
    return pair_sums(Pairs(values, 0.0, 0.0).map(np.asarray), sums, threads, no_progress)


def largest_share(made, values, sums):
    """The largest true error over its radius."""
    with precision(1400 + 2 * sums.lmax):
        errors = arb_sums(each(arb, values), sums, no_progress) - to_balls(made.with_radius(0.0))
        return max(float(abs(x).upper() / r) for x, r in zip(errors.flat, made.radius.flat, strict=True))


def check_against_arb(values, sums, width=1e-24):
    made = in_pairs(values, sums)
    assert largest_share(made, values, sums) <= 1
    assert made.radius.max() <= width * np.abs(made.high).max() + 1e-322


@pytest.mark.parametrize(("sides", "spin"), [(1, 0), (2, 0), (2, 1), (2, -2)])
@pytest.mark.parametrize(
    "grid",
    [
        *(Grid.equiangular(5 + len(name) % 2, 6, name) for name in GEOMETRIES),
        Grid.gauss_legendre(3, 23, "1/3"),
        Grid.gauss_legendre(1, 1),
        Grid.pyshtools(1),
        Grid.healpix(3),
        Grid.healpix(2, nest=True),
        Grid.rings([3, 0.1, 0.1, 1], [1, 4, 1, 9], [0, 1, 2, -7]),
        POINTS,
    ],
    ids=lambda grid: grid.name,
)
def test_every_grid_agrees_with_arb(grid, sides, spin):
    weighted = grid.name not in ("rings", "points") and "extend" not in grid.name
    check_against_arb(noise(sides, grid), Sums(grid, spin, 6, 5, weighted))


@pytest.mark.parametrize(("sides", "spin"), [(1, 0), (2, 1)])
@pytest.mark.parametrize(("geometry", "rings"), [("CC", 12), ("F1", 11), ("MW", 11), ("MWflip", 12)])
def test_resampled_sums_agree_with_arb(geometry, rings, sides, spin, monkeypatch):
    """And so they do if each value is off by its radius, all in the direction of one sum."""
    monkeypatch.setattr(ring_spectra, "_POINTS", 300)
    grid = Grid.equiangular(rings, 3, geometry, 1)
    values, sums = noise(sides, grid), Sums(grid, spin, 10, 9, True, resampling(grid, 10))
    check_against_arb(values, sums, 1e-23)
    given = Pairs(values, 0 * values + 2.0**-62, 2.0**-62).map(np.asarray)
    assert 0.003 < largest_share(pair_sums(given, sums, 1, no_progress), values, sums) <= 1


@pytest.mark.parametrize("scale", [1e250, 1e-300, [1e100, 1e-100, 1, 1e-300], [0, 0, 0, 1]])
def test_maps_of_any_size(scale):
    grid = Grid.points([1e-3, 0.1, 1, 3], 0.4)
    check_against_arb(noise(2, grid) * scale, Sums(grid, 2, 12, 12, False))


@pytest.mark.parametrize("lmax", [45, pytest.param(250, marks=pytest.mark.deep)])
@pytest.mark.parametrize("spin", [0, 2])
def test_a_high_degree_agrees_with_arb(lmax, spin):
    """At the first angle most seeds are far below the range of doubles."""
    grid = Grid.points([1e-9, 0.004, 0.38, 2.1], 1.0)
    check_against_arb(noise(1 + bool(spin), grid), Sums(grid, spin, lmax, lmax, False))


def test_nothing_is_claimed_past_the_range_of_doubles():
    for value, theta, phi in ((1e300, 1, 0), (np.inf, 1, 0), (1, 1e-300, 0), (1, 1, "10^80/3")):
        made = in_pairs(np.array([[value]], float), Sums(Grid.points([theta], phi), 0, 1, 1, False))
        assert not np.isfinite(made.radius).any()


@every_mode
def test_the_bits_depend_neither_on_threads_nor_on_the_mode(mode, monkeypatch):
    for name, value in {"_HELD": 1, "_FEWEST_ANGLES": 40, "_STEPS": 500}.items():
        monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(ring_spectra, "_POINTS", 100)
    sums = Sums(Grid.gauss_legendre(200, 3), 1, 4, 4, True)
    values = 1e-290 * noise(2, sums.grid)
    with in_mode(mode):
        shared = in_default_mode(in_pairs)(values, sums, threads=3)
    assert all(map(np.array_equal, shared.arrays, in_pairs(values, sums).arrays))


def test_equal_grids_that_list_their_angles_in_other_orders_have_the_same_sums():
    for thetas in ([2.5, 0.5, 1.25], ["2.5", "0.5", "1.25"]):
        grid = Grid.points(thetas, 1)
        check_against_arb(noise(1, grid), Sums(grid, 0, 2, 2, False))


def test_runs_of_angles_add_up(monkeypatch):
    monkeypatch.setattr(module, "_HELD", 1)
    monkeypatch.setattr(module, "_FEWEST_ANGLES", 37)
    monkeypatch.setattr(ring_spectra, "_POINTS", 50)
    grid = Grid.gauss_legendre(171, 2)
    check_against_arb(noise(2, grid), Sums(grid, 0, 3, 3, True))


@pytest.mark.parametrize("source", ["values", "weight", "phase", "chirp"])
def test_each_error_of_a_ring_is_covered_closely(source, monkeypatch):
    """One ring on the equator has the values 1 and -1, and each error in turn is made the largest."""
    sums, values, error = Sums(Grid.equiangular(1, 2, "F1"), 0, 7, 7, True), np.array([[1.0, -1.0]]), 2.0**-62
    circles = ring_spectra._circles_of(sums.grid, True)
    if source == "weight":
        circles = circles._replace(weights=Pairs(np.array([0.5]), np.array([error]), np.array([error])))
    if source == "phase":
        circles = circles._replace(phases=np.array([[1, 0, error, 0]]), phase_error=error)
    monkeypatch.setattr(ring_spectra, "_circles_of", lambda *_: circles)
    if source == "chirp":
        monkeypatch.setattr("ktexact.kernel.fourier.chirp_error", lambda *_: error)
        assert in_pairs(values, sums).radius[0, 0, 0] == pytest.approx(error / 2, rel=0.01, abs=0)
        return
    given = Pairs(values, error * values * (source == "values"), error * (source == "values")).map(np.asarray)
    assert 0.3 < largest_share(pair_sums(given, sums, 1, no_progress), values, sums) <= 1

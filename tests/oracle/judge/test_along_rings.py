"""Faults in maps, made by ducc0 and healpy from changed input, each beside its right twin."""

import ducc0
import healpy
import numpy as np
import pytest

from ktexact import Grid, oracle
from tests.oracle.judge.test_patterns import no_pairs  # noqa: F401

LMAX = 4
L, M = healpy.Alm.getlm(LMAX)
ALM = np.random.default_rng(3).normal(size=(len(L), 2)) @ [1, 1j]
ALM = np.where(M, ALM, ALM.real)
RINGS, PIXELS = Grid.equiangular(5, 10, "CC"), Grid.healpix(2)
PROBLEMS = {grid: oracle.Synthesis(ALM, grid, convention="healpy") for grid in (RINGS, PIXELS)}


def on_rings(alm=ALM, phi0=0.0):
    options = {"spin": 0, "lmax": LMAX, "geometry": "CC", "ntheta": 5, "nphi": 10, "phi0": phi0}
    return ducc0.sht.synthesis_2d(alm=alm[None], **options)[0]


def on_pixels(alm=ALM, **changes):
    rings = ducc0.healpix.Healpix_Base(2, "RING").sht_info() | changes
    return ducc0.sht.synthesis(alm=alm[None], spin=0, lmax=LMAX, **rings)[0]


def on_ring(k, other):
    return np.where(np.isin(np.arange(5), k)[:, None], other, on_rings())


# The grid, a wrong map, and words of `where` and of the first explanation.
FAULTS = {
    "a shift": (RINGS, lambda: on_rings(phi0=0.3), "rings from 1 to 3", "a = 0.3"),
    "a shift of pixels": (PIXELS, lambda: on_pixels(ALM * np.exp(-0.1j * M)), "48 of 48", "a = -0.1"),
    "a half turn": (RINGS, lambda: on_rings(phi0=np.pi), "rings from 1 to 3", "a shift in phi by pi"),
    "no phi0": (PIXELS, lambda: on_pixels(phi0=np.zeros(7)), "32 of 48", "phi0 left out"),
    "zeros at the poles": (RINGS, lambda: on_ring([0, 4], 0), "only the poles", "the result is zero"),
    "a degree lost": (RINGS, lambda: on_ring([1], on_rings(ALM * (L < 4))), "only ring 1 is", "last degree"),
    "odd degrees": (PIXELS, lambda: on_pixels(ALM * (-1.0) ** L), "48 of 48", "alternates with the degree"),
    "no mean": (PIXELS, lambda: on_pixels(ALM * (L > 0)), "48 of 48", "degree 0 left out"),
    "m = 0 twice": (
        RINGS,
        lambda: on_rings(ALM * (1 + (M == 0))),
        "50 of 50",
        "order 0 is wrong, by a factor of 2",
    ),
    "a low mmax": (RINGS, lambda: on_rings(ALM * (M < 3)), "rings from 1 to 3", "orders from 3 on are wrong"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_in_a_map_is_placed_and_named(name):
    grid, wrong, where, explanation = FAULTS[name]
    assert PROBLEMS[grid].judge(on_rings() if grid == RINGS else on_pixels()).passed
    verdict = PROBLEMS[grid].judge(wrong())
    assert where in verdict.where and explanation in verdict.explanations[0], verdict


def test_the_rings_of_a_nested_map_are_found():
    problem = oracle.Synthesis(ALM, Grid.healpix(2, nest=True), convention="healpy")
    (text,) = problem.judge(healpy.reorder(on_pixels(ALM * np.exp(0.1j * M)), r2n=True)).explanations
    assert text.startswith("observed") and text.endswith("a = 0.1")


def test_one_order_that_is_lost_is_not_taken_for_another_that_is_zero():
    (text,) = PROBLEMS[RINGS].judge(on_rings(ALM * (M != 2))).explanations
    assert text.endswith("only order 2 is wrong. There, the result is zero")


def test_orders_that_a_short_ring_drops():
    verdict = PROBLEMS[PIXELS].judge(
        np.where(abs(np.arange(48) - 23.5) > 20, on_pixels(ALM * (M < 3)), on_pixels())
    )
    assert "ring length 4" in verdict.where and "the orders past 2 dropped" in verdict.explanations[0]


def test_a_shift_in_phi_at_given_points():
    problem = oracle.Synthesis(ALM, Grid.points(RINGS.theta[1:3], RINGS.phi[1:3]), convention="healpy")
    assert problem.judge(on_rings()[1:3]).passed
    assert problem.judge(on_rings(phi0=0.25)[1:3]).explanations == ("a shift in phi by 0.25",)


def test_noise_is_not_explained():
    noise = np.random.default_rng(0).normal(size=RINGS.shape)
    assert PROBLEMS[RINGS].judge(on_rings() + 1e-6 * noise).explanations == ()


@pytest.mark.parametrize("pixel", [0, 47])
def test_a_wrong_pixel_fails_on_a_ring_whose_orders_all_fold(pixel):
    """The first and last rings have as many points as the degree."""
    result = on_pixels() + 1e-4 * (np.arange(48) == pixel)
    result[pixel ^ 1] -= 3.7e-5
    verdict = PROBLEMS[PIXELS].judge(result)
    assert verdict.outcome == "fail" and verdict.worst.index == (pixel,)

"""e3nn's irreps as the degrees of a rotation matrix, and s2fft's layouts of d."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

import ktexact as kt
from ktexact import oracle
from ktexact.special.assembly import assembled, negated_where
from ktexact.special.ball_array import ball_array, balls_of, pairs_of
from ktexact.special.ball_pairs import Pairs
from ktexact.special.goal import Goal
from ktexact.special.irreps import irreps_of
from ktexact.special.patience import Patience

TURN = np.array([[2, -1, 2], [2, 2, -1], [-1, 2, 2]], object) * Fraction(1, 3)
MIRROR = np.diag([1, -1, 1]) @ TURN


@pytest.mark.parametrize("tolerance", ["1e-20", "1e-60"])
def test_vectors_and_pseudovectors_move_as_they_should(tolerance):
    d = kt.rotation_matrix(
        "2x1o + 0o+0x5e + 1e + 0y", matrix=[TURN, MIRROR], convention="e3nn", tolerance=tolerance
    )
    for balls, matrix, sign in zip(d, (TURN, MIRROR), (1, -1), strict=True):
        assert abs(balls - block_diag(matrix, matrix, sign, sign * matrix, 1)).max() < 2 * Fraction(tolerance)
    assert d.radius <= float(tolerance) and d[1, 0, 3].is_zero()


@pytest.mark.parametrize("in_pairs", [False, True])
@pytest.mark.parametrize("convention", ["standard", "complex,unnorm,csphase=1", "sphericart"])
def test_an_inverted_rotation_has_its_parity_in_every_basis(convention, in_pairs, monkeypatch):
    monkeypatch.setattr(Patience, "has_run_out", lambda *_: in_pairs)
    proper = np.asarray(kt.rotation_matrix(1, matrix=TURN, convention=convention))
    d = kt.rotation_matrix("0o+1o+1e", matrix=-TURN, convention=convention)
    assert np.abs(np.asarray(d) - block_diag(-1, -proper, proper)).max() < 1e-15


def test_blocks_of_either_arithmetic_keep_their_balls():
    third = kt.harmonics([1], 0, 1, 0, convention="ambix", tolerance="1e-70")
    pairs = ball_array(Pairs(np.array([1.0]), np.array([2.0**-90]), 2.0**-220))
    negated = (ball_array(negated_where(True, x)) for x in (pairs_of(pairs), balls_of(third)))
    pieces = list(zip((slice(0, 1), slice(2, 3)), negated, strict=True))
    fine, coarse = (assembled((3,), False, pieces, Goal(Fraction(1, 10**k))) for k in (60, 20))
    assert pairs_of(coarse) and not pairs_of(fine) and fine.radius < 1e-60 and coarse.radius < 1e-30
    for whole in (fine, coarse):
        assert whole[1].is_zero() and whole[2].contains(third[0].neg(exact=True))
        assert whole[0].contains(pairs[0].neg(exact=True)) and not whole[0].contains(arb(-1))


def test_numbers_are_no_irreps():
    assert [irreps_of(x) for x in ("1e+1", "1e1", "7/2", 3)] == [None] * 4


@pytest.mark.parametrize(
    ("irreps", "matrix", "message"),
    [
        ("1o + 2", TURN, "written as"),
        ("0e+1 0e", TURN, "written as"),
        ("0x1o", TURN, "empty"),
        ("100000x1o", TURN, "past the limit"),
        ("1o", 2 * MIRROR, "not orthogonal"),
        (1, MIRROR, "needs a parity"),
    ],
)
def test_refusals(irreps, matrix, message):
    with pytest.raises(kt.KtexactError, match=message):
        kt.rotation_matrix(irreps, matrix=matrix)


def test_mistakes_with_irreps_are_named():
    m = MIRROR.astype(float)
    problem = oracle.RotationMatrix("2x1o+1e", matrix=m, convention="e3nn")
    assert problem.judge(block_diag(m, m, -m)).passed
    for result, words in [
        (block_diag(-m, -m, -m), "parity left out"),
        (block_diag(m, m, m), "(-1)^l"),
        (block_diag(np.kron(m, np.eye(2)), -m), "ir_mul"),
        (block_diag(*[x[::-1, ::-1] for x in (m, m, -m)]), "m reversed"),
    ]:
        assert words in " ".join(problem.judge(result).explanations)
    assert "l1=1, m1=-1; l2=1, m2=1" in str(problem.judge(block_diag(m, m, -m) + np.eye(9, k=8)))


def test_three_tensors_are_alpha_beta_and_gamma():
    class Tensor:
        ndim = 1

        def __init__(self, values):
            self.__array__ = lambda *_, **__: values

    angles = np.random.default_rng(0).uniform(0, 3, (3, 3))
    problem = oracle.RotationMatrix("1o", angles=tuple(map(Tensor, angles)), convention="e3nn")
    assert problem.judge(Rotation.from_euler("YXY", angles.T).as_matrix()).passed
    assert "three rotations" in problem.judge(Rotation.from_euler("YXY", angles).as_matrix()).explanations[0]


@pytest.mark.parametrize("degree", [2, 40])
def test_d_may_be_padded_and_sliced(degree):
    d, L = np.array(kt.wigner_d(degree, 0.7).tolist(), float), degree + 3
    padded = np.pad(d, 2)
    assert oracle.WignerD(degree, 0.7, L=L).judge(padded).passed
    assert oracle.WignerD(degree, 0.7, column=-1).judge(d[:, degree - 1]).passed
    column = oracle.WignerD(degree, 0.7, L=L, column=1)
    assert column.judge(padded[:, L]).passed and "transposed" in str(column.judge(padded[L]))
    assert f"d(m1={1 - L}, m2=1)" in str(column.judge(padded[:, L] + np.eye(2 * L - 1)[0]))
    with pytest.raises(kt.InputError, match=f"give L={L} and its column"):
        oracle.WignerD(degree, 0.7).judge(padded[:, L])
    with pytest.raises(kt.InputError, match="below L"):
        oracle.WignerD(degree, 0.7, L=degree)
    with pytest.raises(kt.InputError, match="column must run"):
        oracle.WignerD(degree, 0.7, L=L, column=degree + 1)

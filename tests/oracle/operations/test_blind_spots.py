"""The inputs that docs/verdicts.md recommends see every known mistake."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import sph_harm_y

import ktexact as kt
from ktexact import testing
from tests.oracle import floats
from tests.oracle.codes import Everything

CODE, ANGLES, STANDARD = Everything(), (0.3, 1.1, -0.7), {"convention": "standard"}
(L, M), C, THETA = floats.indices(3), floats.random_coefficients(3), np.array([[0.7], [1e-8]])
D, TURN, THIRDS = floats.wigner_big_d(2, *ANGLES), Rotation.from_euler("ZYZ", ANGLES), np.arange(1, 6)
VECTOR = (0.3, -1.1, 0.7)

TESTS = {
    "harmonics": lambda: (sph_harm_y(L, M, THETA, 0.4), L, M, THETA, 0.4, {}),
    "harmonics_xyz": lambda: (
        np.concatenate([CODE.harmonics_xyz(l, *VECTOR) for l in range(4)]),
        range(4),
        VECTOR,
        STANDARD,
    ),
    "legendre": lambda: (CODE.legendre(3, 0.3), 3, range(4), 0.3, STANDARD),
    "wigner_d": lambda: (floats.wigner_d(2, 0.7), 2, 0.7, {}),
    "rotation_matrix": lambda: (D, 2, {"angles": ANGLES}),
    "rotation_matrix of a quaternion": lambda: (D, 2, {"quaternion": TURN.as_quat(), "scalar_first": False}),
    "rotation_matrix of a matrix": lambda: (D, 2, {"matrix": TURN.as_matrix()}),
    "twist_matrix": lambda: (floats.twist_matrix(1, 0.7, 4), 1, 0.7, {}),
    "wigner_3j": lambda: (CODE.wigner_3j(2, 3, 1, 1), 2, 3, THIRDS, 1, 1, -2, {}),
    "clebsch_gordan": lambda: (CODE.clebsch_gordan(2, 3, 1, 1), 2, 1, 3, 1, THIRDS, 2, {}),
    "coupling_tensor": lambda: (CODE.coupling_tensor(1, 2, 2), 1, 2, 2, STANDARD),
    "synthesis": lambda: (CODE.synthesis(C, "GL,4,7", 0), C, kt.Grid.gauss_legendre(4, 7), STANDARD),
    "coefficients": lambda: (C, C, STANDARD),
    "rotation": lambda: (floats.rotate(C, *ANGLES), C, *ANGLES, STANDARD),
    "evolution": lambda: (
        floats.evolve(C, 0.3, 0.7, 2, 18)[:49],
        C,
        {"steps": 2, "twist": 0.3, "turn": 0.7, **STANDARD},
    ),
}


@pytest.mark.parametrize("name", TESTS)
def test_a_recommended_test_has_no_blind_spot(name):
    *arguments, options = TESTS[name]()
    verdict = getattr(testing, f"assert_{name.split()[0]}")(*arguments, **options, blind_spots=True)
    assert verdict.blind_spots == ()


def test_blind_spots_are_listed_on_request_only():
    arguments = (sph_harm_y(2, 0, 0.7, 0.4), 2, 0, 0.7, 0.4)
    assert testing.assert_harmonics(*arguments).blind_spots is None
    unseen = testing.assert_harmonics(*arguments, blind_spots=True).to_json()["blind_spots"]
    assert {"conjugated (the result)", "theta measured from the other pole"} <= set(unseen)
    assert "an overall sign" not in unseen

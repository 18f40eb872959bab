# ruff: noqa: F811
import json
import shutil
from fractions import Fraction
from math import comb, cos, factorial, pi, radians, sin, sqrt, tan
from types import SimpleNamespace

import jsonschema
import mpmath
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import sph_harm_y
from sympy.physics import wigner

from ktexact.exact.balls import around
from ktexact.exact.errors import InputError, NoBoundError
from ktexact.oracle.hard_cases import hard_cases
from ktexact.oracle.operations import OPERATIONS
from ktexact.oracle.vectors import correctly_rounded, write_vectors
from tests.commands import run
from tests.oracle import floats
from tests.oracle.codes import DERIVATIVES, Everything, exactly
from tests.oracle.frozen import vectors  # noqa: F401
from tests.oracle.operations.test_mistakes import racah

CASES = [
    SimpleNamespace(
        id=f"{row.command}/{case.name}",
        operation=row.command,
        name=case.name,
        parameters=case.parameters,
        indices=list(map(tuple, case.indices)),
        input={(l, m): complex(real, imag) for l, m, real, imag in case.input},
    )
    for row in OPERATIONS.values()
    for case in hard_cases(row.name).vectors.cases
]


@pytest.fixture(scope="module")
def cases(vectors):
    return {case["id"]: case for case in json.loads((vectors / "vectors.json").read_text())["cases"]}


def test_rounding_is_correct_or_refused():
    tie, hair = 1 + Fraction(1, 2**53), Fraction(1, 2**150)
    assert correctly_rounded(around(tie + hair, hair / 4)) == (1 + 2**-52, -(2**-53), 2**-105)
    assert correctly_rounded(around(tie - hair, hair / 4))[:2] == (1, 2**-53)
    assert correctly_rounded(around(Fraction(3, 4), Fraction(0))) == (0.75, 0, 0)
    for middle, radius in [(tie + hair, 2 * hair), (Fraction(1, 3), Fraction(1, 2**90))]:
        with pytest.raises(NoBoundError):
            correctly_rounded(around(middle, radius))


def test_the_file_follows_its_schema(vectors, cases):
    schema = json.loads((vectors / "vectors.schema.json").read_text())
    document = json.loads((vectors / "vectors.json").read_text())
    jsonschema.validate(document, schema)
    assert len(cases) == len(document["cases"])
    del document["cases"][0]["values"][0]["real"]["radius"]
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(document, schema)


@pytest.mark.deep
def test_the_bytes_are_the_same_on_every_run(vectors, tmp_path):
    assert run("vectors", "--output", tmp_path).status == 0
    assert {p.name: p.read_bytes() for p in tmp_path.iterdir()} == {
        p.name: p.read_bytes() for p in vectors.iterdir()
    }


def test_the_text_holds_the_numbers_of_the_json(vectors, cases):
    lines = [line.split() for line in (vectors / "vectors.txt").read_text().splitlines()]
    assert [words[1] for words in lines if words[0] == "case"] == list(cases)
    assert [list(map(float, words[1:])) for words in lines if words[0] == "value"] == [
        [*v["index"], *v["real"].values(), *v["imag"].values()] for c in cases.values() for v in c["values"]
    ]


def factorial_sum(j, a, b, angle, number=float, sqrt=sqrt, cos=cos, sin=sin):
    up, down, left, right, gap = (round(n) for n in (j + a, j - a, j + b, j - b, a - b))
    c, s, first = cos(number(angle) / 2), sin(number(angle) / 2), max(0, -gap)
    scale = sqrt(number(factorial(up) * factorial(down)) / number(factorial(left) * factorial(right)))
    last = min(left, down)
    total, sines = 0, s ** (gap + 2 * first)
    for k in range(first, last + 1):  # Horner's rule in c^2
        total = total * c * c + (-1) ** (gap + k) * comb(left, k) * comb(right, gap + k) * sines
        sines = sines * s * s
    return scale * total * c ** (left + down - 2 * last)


def precise_d(j, a, b, angle):
    return factorial_sum(j, a, b, angle, mpmath.mpf, mpmath.sqrt, mpmath.cos, mpmath.sin)


def precise(operation, p, index, given):
    a, b = index
    if operation == "wigner-d":
        return precise_d(p["degree"], a, b, p["angle"])
    if operation == "harmonics":
        scale = mpmath.sqrt((2 * a + 1) / (4 * mpmath.pi)) * mpmath.expj(b * mpmath.mpf(p["phi"]))
        return scale * precise_d(a, b, 0, p["theta"])
    return sum(
        c
        * mpmath.expj(-b * mpmath.mpf(p["alpha"]) - m * mpmath.mpf(p["gamma"]))
        * precise_d(l, b, m, p["beta"])
        for (l, m), c in given.items()
        if l == a
    )


@pytest.mark.parametrize(
    "case", [c for c in CASES if c.operation in ("wigner-d", "harmonics", "rotate")], ids=lambda c: c.id
)
def test_values_are_the_correctly_rounded_factorial_sum(case, cases):
    for value in cases[case.id]["values"][:: 1 + len(case.indices) // 8]:
        degree = case.parameters.get("degree", value["index"][0])
        with mpmath.workprec(400 + 3 * int(degree)):
            true = mpmath.mpc(precise(case.operation, case.parameters, value["index"], case.input))
            for part, x in (("real", true.real), ("imag", true.imag)):
                double, remainder, radius = value[part].values()
                assert abs(x - double - remainder) <= max(radius, mpmath.mpf(2) ** -390)
                assert double + remainder == double and radius <= abs(double) * 2**-104


def in_floats(case, **changes):
    """The case by a floating-point code, as a function of the index."""
    p = case.parameters | changes
    if case.operation == "twist-matrix":
        low = abs(p["order"])
        matrix = floats.twist_matrix(p["order"], p["twist"], 40)
        return lambda j, l: matrix[j - low, l - low]
    c = np.zeros(41**2 if case.id == "rotate/degree-40" else 16, complex)
    for (l, m), value in case.input.items():
        c[l * l + l + m] = value
    if case.operation == "rotate":
        c = floats.rotate(c, p["alpha"], p["beta"], p["gamma"])
    else:
        c = floats.evolve(c, p["twist"], p["turn"], p["steps"], p.get("lmax", 44), p.get("turn_first", False))
    return lambda l, m: c[l * l + l + m]


def error(code, case):
    """The largest, relative to each entry if that is tiny but not zero."""
    errors = []
    for value in case["values"]:
        true = complex(value["real"]["double"], value["imag"]["double"])
        try:
            with np.errstate(all="ignore"):
                errors.append(abs(code(*value["index"]) - true))
        except ArithmeticError:
            return np.inf
        if case["id"] == "wigner-d/tiny-angle":
            errors[-1] /= abs(true)
    return np.max(np.nan_to_num(errors, nan=np.inf))


@pytest.mark.sampled
@pytest.mark.parametrize(
    "case", [c for c in CASES if c.operation in ("twist-matrix", "evolve")], ids=lambda c: c.id
)
def test_values_agree_with_quadrature(case, cases):
    assert error(in_floats(case, lmax=60 if case.id == "evolve/x-3-steps" else 36), cases[case.id]) < 1e-11


def recurred_y(l, m, theta):
    """The textbook recurrence in l, with no rescaling."""
    previous, y = 0.0, sqrt((2 * m + 1) * comb(2 * m, m) / 4**m / (4 * pi)) * (-sin(theta)) ** m
    for k in range(m + 1, l + 1):
        ahead, behind = (sqrt((n * n - m * m) / (4 * n * n - 1)) for n in (k, k - 1))
        previous, y = y, (cos(theta) * y - behind * previous) / ahead
    return y


def cut_generator(j, l):
    degrees = np.arange(11, 41)
    z = np.diag(np.sqrt((degrees**2 - 100) / (4 * degrees**2 - 1)), 1)
    return expm(-30j * (z + z.T))[j - 10, l - 10]


def with_factorials(l, m):
    return float(factorial(l - abs(m))) / float(factorial(l + abs(m)))


BY_ID = {case.id: case for case in CASES}
WRONG = {
    "wigner-d/sign": lambda a, b: factorial_sum(2, b, a, 0.75),
    "wigner-d/zero-angle": lambda a, b: (a - b * cos(0.0)) / sin(0.0),
    "wigner-d/half-turn": lambda a, b: factorial_sum(
        2, a, b, pi, sin=lambda x: tan(x) * sqrt((1 + cos(2 * x)) / 2)
    ),
    "wigner-d/tiny-angle": lambda a, b: factorial_sum(
        2, a, b, 1e-9, sin=lambda x: sqrt((1 - cos(2 * x)) / 2)
    ),
    "wigner-d/half-integer": lambda a, b: factorial_sum(1, int(a), int(b), pi / 2),
    "wigner-d/past-two-pi": lambda a, b: factorial_sum(0.5, a, b, 7 - 2 * pi),
    "wigner-d/degree-17": lambda a, b: (
        factorial_sum(17, a, b, pi / 2) * sqrt(comb(34, 17) % 2**31 / comb(34, 17))
    ),
    "wigner-d/degree-50": lambda a, b: factorial_sum(50, a, b, pi / 2),
    "wigner-d/degree-1000": lambda a, b: factorial_sum(1000, a, b, 1.25),
    "harmonics/phase": lambda l, m: (-1) ** m * sph_harm_y(l, m, 0.75, 2.0),
    "harmonics/normalisation": lambda l, m: sqrt(4 * pi) * sph_harm_y(l, m, 2.5, -0.5),
    "harmonics/pole": lambda l, m: m / sin(0.0),
    "harmonics/order-86": with_factorials,
    "harmonics/degree-646": with_factorials,
    "harmonics/degree-2190": lambda l, m: recurred_y(l, m, 0.375) * np.exp(0.25j * m),
    "twist-matrix/sign": {"twist": -3.0},
    "twist-matrix/negative-order": {"order": 2},
    "twist-matrix/cut-generator": cut_generator,
    "rotate/real": {"alpha": radians(0.25), "beta": radians(1), "gamma": radians(-2)},
    "rotate/complex": {"alpha": -2.0, "gamma": 0.25},
    "rotate/about-z": {"alpha": -0.5, "gamma": -0.25},
    "rotate/degree-40": lambda l, m: complex(np.complex64(floats.wigner_big_d(40, 1, 2, 0.375)[40 + m, 47])),
    "evolve/x-1-step": {"turn": -pi / 2, "lmax": 20},
    "evolve/x-3-steps": {"steps": 2, "lmax": 36},
    "evolve/no-symmetry": {"turn_first": True, "lmax": 36},
    "evolve/inverse": {"turn_first": True, "lmax": 36},
}

CODE = Everything()


def by_code(case, **changes):
    """A case of a later operation by floats, or by SymPy, as a function of the index."""
    p = SimpleNamespace(**case.parameters | changes)
    name = case.operation.replace("-", "_")
    if name in DERIVATIVES:
        return by_derivative_code(name, vars(p))
    if name == "spin_harmonics":
        return lambda l, m: CODE.spin_harmonics(l, p.spin_weight, p.theta, p.phi)[l + m]
    if name == "harmonics_xyz":
        return lambda l, m: (
            (CODE.harmonics_xyz(l, p.x, p.y, p.z)[l + abs(m)] * (-1j if m < 0 else 1)).real
            * (-1) ** m
            * sqrt(1 + bool(m))
        )
    if name == "legendre":
        return lambda l, m: float(
            precise("harmonics", {"theta": mpmath.acos(p.x), "phi": 0}, (l, m), None).real
        )
    if name.startswith("rotation"):
        matrix = (CODE.rotation_from_quaternion if "quaternion" in name else CODE.rotation_matrix)(**vars(p))
        return lambda a, b: matrix[round(a + p.degree), round(b + p.degree)]
    if name == "coupling_tensor":
        u1, u2, u3 = (real_basis(l) for l in (p.l1, p.l2, p.l3))
        tensor = np.einsum("ai,bj,ck,ijk", u1, u2, u3, CODE.coupling_tensor(p.l1, p.l2, p.l3))
        return lambda a, b: tensor[p.l1 + a, p.l2 + b, p.l3 + p.m3]
    if name == "power_spectrum" or "so3" in name:
        c = np.array([case.input.get(index, 0j) for index in zip(*floats.indices(2), strict=True)])
        if name == "power_spectrum":
            return lambda l, _: CODE.power_spectrum(c * (floats.indices(2)[1] >= changes.get("least", -2)))[l]
        if name == "so3_synthesis":
            flmn = np.array([c * 2j ** (n % 3) for n in range(-p.nmax, p.nmax + 1)])
            return lambda ring, point: CODE.so3_synthesis(flmn, "GL,3,5", p.nmax)[p.k, ring, point]
        return lambda *at: CODE.adjoint_so3_synthesis(np.resize(c, (3, 3, 5)), "GL,3,5", p.lmax, p.nmax)[at]
    if name in ("adjoint_synthesis", "analysis"):
        values = np.reshape([case.input.get(at, 0j) for at in np.ndindex(4, 7)], (4, 7))[
            :: changes.get("step")
        ]
        found = getattr(CODE, name)(values, "GL,4,7", p.lmax, p.spin_weight, *[0] * (name == "analysis"))
        return lambda l, m: found[l * l + l + m]
    if name.startswith("synthesis"):
        c = np.array([case.input.get(index, 0) for index in zip(*floats.indices(3), strict=True)])
        if name == "synthesis_gradient":
            return lambda row, ring: CODE.synthesis_gradient(c, f"CC,{p.ntheta},{p.nphi}")[row, ring, p.point]
        values = CODE.synthesis(c, f"GL,{p.ntheta},{p.nphi}", p.spin_weight)
        return lambda ring, point: values[ring, point]
    sign = -1 if name == "wigner_3j" else 1
    return lambda m1, m2: exactly(getattr(wigner, name), p.j1, p.j2, p.j3, m1, m2, sign * (m1 + m2))


def by_derivative_code(name, given):
    axes = [given.pop(axis) for axis in "ij" if axis in given]
    if name == "rotation_gradient":
        return lambda a, b: CODE.rotation_gradient(**given)[
            round(a + given["degree"]), round(b + given["degree"]), *axes
        ]

    def entry(l, m):
        values = getattr(CODE, name)(l, *given.values())[..., *axes]
        if "xyz" in name:
            return (values[l + abs(m)] * (-1j if m < 0 else 1)).real * (-1) ** m * sqrt(1 + bool(m))
        return values[m if "legendre" in name else l + m]

    return entry


def real_basis(l):
    """Real harmonics from complex ones, times e3nn's phase."""
    u = np.zeros((2 * l + 1,) * 2, complex)
    for m in range(1, l + 1):
        u[l + m, [l - m, l + m]], u[l - m, [l - m, l + m]] = [1, (-1) ** m], [1j, -1j * (-1) ** m]
    u[l, l] = sqrt(2)
    return u / sqrt(2) * (-1j) ** l


# test_tops.py has those of the kicked tops.
LATER = [case for case in CASES if case.id not in WRONG and "turn_first" not in case.parameters]


@pytest.mark.parametrize("case", LATER, ids=lambda c: c.id)
def test_later_values_agree_with_other_codes(case, cases):
    with mpmath.workprec(8000 if case.id == "legendre/degree-2500" else 400):
        assert error(by_code(case), cases[case.id]) < 1e-13


def changing(**changes):
    return lambda case: by_code(case, **changes)


def times(factor):
    return lambda case: lambda *index: by_code(case)(*index) * factor(*index)


def by_factorials(case):
    p = case.parameters
    return lambda m1, m2: (
        racah(p["j1"], p["j2"], p["j3"], m1, m2, -m1 - m2) * sqrt(1 + 2 * p["j3"] * ("gordan" in case.id))
    )


LATER_WRONG = {
    "spin-harmonics/odd": changing(spin_weight=-1),
    "spin-harmonics/pole": times(lambda l, m: m == 0),
    "harmonics-xyz/generic": changing(x=-0.5, y=0.75),
    "harmonics-xyz/near-pole": changing(x=0.0, y=0.0),
    "harmonics-xyz/order-90": lambda case: with_factorials,
    "legendre/phase": times(lambda l, m: (-1) ** m),
    "legendre/pole": lambda case: lambda l, m: float(m == 0),
    "legendre/degree-2500": lambda case: lambda l, m: recurred_y(l, m, np.arccos(0.9296875)),
    "rotation-matrix/generic": changing(gamma=0.0),
    "rotation-matrix/tiny-angle": changing(beta=np.arccos(cos(1e-8))),
    "rotation-from-quaternion/generic": changing(w=-0.5),
    "rotation-from-quaternion/tiny-angle": changing(x=0.0, y=0.0),
    "rotation-from-matrix/generic": changing(alpha=0.0),
    "rotation-from-matrix/tiny-angle": changing(beta=np.arccos(cos(1e-8))),
    **{
        f"{name}/{case}": wrong
        for name in ("wigner-3j", "clebsch-gordan")
        for case, wrong in [
            ("phase", times(lambda m1, m2: (-1) ** (-1 + m1 + m2))),
            ("half-integer", changing(j1=1, j3=2)),
            ("degree-70", times(lambda m1, m2: float(factorial(70)) ** 4 > 0)),
            ("degree-300", by_factorials),
        ]
    },
    "coupling-tensor/cross-product": times(lambda a, b: -1),
    "coupling-tensor/even": changing(m3=2),
    "synthesis/complex": lambda case: lambda ring, point: by_code(case)(3 - ring, point),
    "synthesis/spin": changing(spin_weight=-1),
    "synthesis-gradient/poles": times(lambda row, ring: sin(pi * ring / 4) ** row),
    "adjoint-synthesis/complex": lambda case: lambda l, m: (-1) ** m * by_code(case)(l, -m),
    "adjoint-synthesis/spin": changing(spin_weight=-1),
    "analysis/complex": lambda case: by_code(
        SimpleNamespace(**vars(case) | {"operation": "adjoint-synthesis"})
    ),
    "power-spectrum/real-field": times(lambda l, _: 2 * l + 1),
    "power-spectrum/complex-field": changing(least=0),
    "so3-synthesis/complex": changing(k=-1),
    "adjoint-so3-synthesis/complex": lambda case: lambda row, place: by_code(case)(2 - row, place),
    "analysis/spin": changing(step=-1),
    "harmonics-gradient/by-theta": changing(i=1),
    "harmonics-gradient/by-phi": times(lambda l, m: 1 / sin(0.75)),
    "harmonics-hessian/by-theta": changing(i=1, j=1),
    "harmonics-hessian/mixed": times(lambda l, m: -1),
    "spin-harmonics-gradient/odd": changing(spin_weight=-1),
    "spin-harmonics-hessian/even": changing(spin_weight=2),
    "harmonics-xyz-gradient/by-x": times(lambda l, m: sqrt(2.375)),
    "harmonics-xyz-gradient/by-z": changing(i=1),
    "harmonics-xyz-hessian/mixed": times(lambda l, m: sqrt(2.375)),
    "legendre-derivative/inside": times(lambda l, m: -sqrt(1 - 0.375**2)),
    "legendre-second-derivative/inside": times(lambda l, m: (-1) ** m),
    **dict.fromkeys(["legendre-derivative/end", "legendre-second-derivative/end"], changing(x=1.0)),
    "rotation-gradient/by-alpha": changing(i=2),
    **dict.fromkeys(
        [
            "harmonics-gradient/pole",
            "harmonics-hessian/pole",
            "harmonics-xyz-gradient/axis",
            "harmonics-xyz-hessian/axis",
            "rotation-gradient/gimbal-lock",
        ],
        times(lambda *index: 0),
    ),
}


@pytest.mark.parametrize("case", LATER, ids=lambda c: c.id)
def test_each_later_case_catches_its_mistake(case, cases):
    assert error(LATER_WRONG[case.id](case), cases[case.id]) > 1e-10


@pytest.mark.sampled
@pytest.mark.parametrize("name", WRONG)
def test_each_case_catches_its_mistake(name, cases):
    wrong = WRONG[name]
    assert error(wrong if callable(wrong) else in_floats(BY_ID[name], **wrong), cases[name]) > 1e-10


@pytest.mark.parametrize("name", ["vectors.json", "vectors.txt", "vectors.schema.json", "versions.json"])
def test_a_strangers_file_is_kept_and_our_own_are_written_again(name, vectors, tmp_path):
    class Started(Exception):
        pass

    def progress(*_):
        raise Started

    shutil.copytree(vectors, tmp_path, dirs_exist_ok=True)
    with pytest.raises(Started):
        write_vectors(tmp_path, progress)
    (tmp_path / name).write_text('{"versions": {"ktexact": "mine"}}')
    with pytest.raises(InputError, match=f"{name} exists already"):
        write_vectors(tmp_path, progress)
    with pytest.raises(Started):
        write_vectors(tmp_path, progress, overwrite=True)

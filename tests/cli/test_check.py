from math import pi

import numpy as np
import pytest
from scipy.io import savemat
from scipy.special import sph_harm_y

from ktexact import Density, wigner_d
from tests.commands import refusal, run
from tests.oracle import floats

X = Density.from_expression("x").to_numpy()
EVOLVE = ("--initial", "x", "--twist", 3, "--steps", 1)


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_csv(c):
    rows = np.column_stack([*floats.indices(floats.lmax_of(c)), c.real, c.imag])
    np.savetxt("result.csv", rows, fmt="%.17g", delimiter=",", header="l,m,re,im", comments="")


def test_a_right_evolution_passes():
    write_csv(floats.evolve(X, 3, pi / 2, 1, 8))
    result = run("check", "evolve", "result.csv", *EVOLVE, "--json")
    report = result.json
    assert (result.status, report["verdict"], report["explanations"]) == (0, "pass", [])
    assert float(report["error"]["lower"]) == pytest.approx(float(report["error"]["upper"]), rel=1e-4, abs=0)
    assert 1e-5 < float(report["beyond"]["lower"]) <= float(report["beyond"]["upper"]) < 1e-2
    assert [row["degree"] for row in report["by_degree"]] == list(range(9))


def test_a_wrong_evolution_fails_with_its_mistake():
    write_csv(floats.evolve(X, -3, pi / 2, 1, 8))
    result = run("check", "evolve", "result.csv", *EVOLVE)
    assert result.status == 1 and result.out.startswith("fail") and "- sign of the twist\n" in result.out


def test_the_truncated_model_is_labelled():
    write_csv(floats.evolve(X, 3, pi / 2, 2, 5))
    result = run("check", "evolve", "result.csv", "--initial", "x", "--steps", 2, "--truncate-at", 5)
    assert result.status == 0 and "truncated to degree 5" in result.out


def test_nan_in_a_file_is_a_failure():
    write_csv(np.array([0, np.nan, np.inf, 0], complex))
    result = run("check", "evolve", "result.csv", *EVOLVE, "--json")
    assert (result.status, result.json["verdict"], result.json["non_finite"]) == (1, "fail", 2)


def test_our_own_file_is_judged_by_its_midpoints():
    assert run("evolve", *EVOLVE, "--tolerance", "1e-8", "--output", "a.ktx").status == 0
    assert run("check", "evolve", "a.ktx", *EVOLVE, "--max-error", "1e-8").status == 0
    assert run("check", "evolve", "a.ktx", *EVOLVE, "--max-error", "1e-30").status == 1


def test_a_rotation_between_two_conventions():
    initial = Density.from_expression("x*y + z")
    np.save("before.npy", initial.to_array(convention="geodesy"))
    np.save("after.npy", floats.rotate(initial.to_numpy(), -1, -pi / 2, 0))
    command = ("check", "rotate", "after.npy", "--initial", "before.npy", "--angles", -1, "-pi/2", 0)
    assert run(*command, "--convention", "standard", "--initial-convention", "geodesy").status == 0
    assert "before.npy" in refusal(*command, "--convention", "standard")


def test_a_complex_array_in_a_real_convention_fails():
    np.save("after.npy", Density.from_expression("z").to_array(convention="geodesy") * (1 + 1e-6j))
    result = run(
        "check",
        "rotate",
        "after.npy",
        "--initial",
        "z",
        "--angles",
        1,
        0,
        0,
        "--convention",
        "geodesy",
        "--json",
    )
    assert result.status == 1 and float(result.json["error"]["upper"]) == pytest.approx(1e-6, rel=1e-4)


def test_matrices_from_text_and_npy():
    np.savetxt("d.txt", floats.wigner_d(1.5, pi / 2))
    np.save("u.npy", floats.twist_matrix(2, 3, 6))
    assert run("check", "wigner-d", "d.txt", "--degree", "3/2", "--angle", "pi/2").status == 0
    wrong = run("check", "wigner-d", "d.txt", "--degree", "3/2", "--angle", "-pi/2", "--json")
    assert wrong.status == 1 and "transposed matrix" in wrong.json["explanations"]
    assert run("check", "twist-matrix", "u.npy", "--order", 2, "--twist", 3).status == 0


def test_undecided_has_a_status_of_its_own(tmp_path):
    (tmp_path / "d.txt").write_text("1.1 0\n0 1\n")
    result = run(
        "check", "wigner-d", "d.txt", "--degree", "1/2", "--angle", 0, "--max-error", "0.1", "--json"
    )
    assert (result.status, result.json["verdict"]) == (3, "undecided")


def test_bad_input(tmp_path):
    np.save("d.npy", np.eye(3))
    assert "missing.npy" in refusal("check", "wigner-d", "missing.npy", "--degree", 1)
    assert "(5, 5)" in refusal("check", "wigner-d", "d.npy", "--degree", 2)
    assert "max_error" in refusal("check", "wigner-d", "d.npy", "--degree", 1, "--max-error", "-1")
    assert "--convention" in refusal("check", "wigner-d", "d.npy", "--degree", 1, "--convention", "schmidt")
    assert "d.npy" in refusal("vectors", "--output", "d.npy")


def test_arguments_and_results_as_text():
    theta = np.array([0.25, 0.5, 2.0])
    y = sph_harm_y(3, 1, theta, 0.5)
    np.savetxt("theta.txt", theta)
    np.savetxt("pairs.txt", np.column_stack([y.real, y.imag]), fmt="%.17g")
    command = (
        "check",
        "harmonics",
        "pairs.txt",
        "--degree",
        3,
        "--order",
        1,
        "--theta",
        "theta.txt",
        "--phi",
        "1/2",
    )
    assert run(*command).status == 0
    assert run(*command, "--max-error", 0, "--max-relative-error", "1e-13").status == 0
    assert run(*command, "--max-error", 0, "--max-relative-error", "1e-19").status == 1
    assert (
        "theta measured from the other pole" in run(*command, "--blind-spots", "--json").json["blind_spots"]
    )
    turns = np.array([np.eye(3), np.roll(np.eye(3), 1, 0)])
    np.savetxt("turns.csv", turns.reshape(2, 9), delimiter=",")
    np.savetxt("D.txt", turns.reshape(6, 3))
    assert (
        run(
            "check",
            "rotation-matrix",
            "D.txt",
            "--degree",
            1,
            "--matrix",
            "turns.csv",
            "--convention",
            "e3nn",
        ).status
        == 0
    )
    assert "absent.txt" in refusal(*command[:-1], "absent.txt")


def test_the_choices_of_a_file_reach_the_result_and_the_input(tmp_path):
    np.savez("both.npz", before=X, after=floats.rotate(X, 1, 2, 3))
    command = (
        "check",
        "rotate",
        "both.npz",
        "--initial",
        "both.npz",
        "--angles",
        1,
        2,
        3,
        "--convention",
        "standard",
    )
    assert "before" in refusal(*command)
    assert run(*command, "--field", "after", "--initial-field", "before").status == 0
    assert run(*command, "--field", "after").status == 1
    (tmp_path / "table.txt").write_text("7 0 1 0.5 0\n")
    command = ("check", "coefficients", "table.txt", "--expected", "Y(1,0)/2", "--convention", "standard")
    assert run(*command, "--columns", "skip,m,l,re,im").status == 0
    (tmp_path / "model.shc").write_text("1 1 2 2 1\n2000.0 2010.0\n1 0 1.0 3.0\n1 1 0 0\n1 -1 0 0\n")
    command = ("check", "coefficients", "model.shc", "--expected", "2*z", "--epoch")
    assert [run(*command, year).status for year in (2005, 2000)] == [0, 1]


@pytest.mark.parametrize("name", ["y.npy", "y.npz", "y.mat"])
def test_a_relative_limit_allows_underflow_in_the_type_of_the_file(name):
    save = {"y.npy": np.save, "y.npz": np.savez, "y.mat": lambda path, y: savemat(path, {"y": y})}[name]
    y = sph_harm_y([2, 30], [2, 30], 0.01, 0).real  # the second is about 1e-60
    command = ("check", "harmonics", name, "--degree", "2,30", "--order", "2,30", "--theta", "0.01")
    command += ("--phi", 0, "--max-error", 0, "--max-relative-error", "1e-6")
    for kind, status in (("f4", 0), ("f8", 1)):
        save(name, y.astype("f4").astype(kind))
        assert run(*command).status == status


def test_a_result_that_lacks_most_of_the_norm_fails():
    write_csv(np.zeros(1, complex))
    assert run("check", "evolve", "result.csv", *EVOLVE, "--json").json["verdict"] == "fail"


def test_the_default_limit_follows_the_type_of_the_file():
    single, command = floats.wigner_d(2, 0.7).astype("f4"), ("--degree", 2, "--angle", "0.7")
    np.save("d.npy", single)
    np.savetxt("d.txt", single)
    assert run("check", "wigner-d", "d.npy", *command).status == 0
    assert run("check", "wigner-d", "d.txt", *command).status == 1
    assert run("check", "wigner-d", "d.txt", *command, "--precision", "single").status == 0


@pytest.mark.parametrize(
    ("form", "damage", "is_named"),
    [
        ("%12.8f", 0, True),
        ("%.9e", 0, True),
        ("%12.8f", 1e-6, False),
        ("%.17g", 1e-9, False),
        ("%.0f", 0, False),
    ],
)
def test_a_right_result_with_too_few_digits_is_told_so(form, damage, is_named):
    d = np.asarray(wigner_d(4, 0.75).tolist(), float)
    np.savetxt("d.txt", d + damage * np.random.default_rng(0).normal(size=d.shape), fmt=form)
    result = run("check", "wigner-d", "d.txt", "--degree", 4, "--angle", 0.75)
    assert result.status == 1 and ("too few digits" in result.out) == is_named

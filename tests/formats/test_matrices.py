from fractions import Fraction

import numpy as np
import pytest

from ktexact import InputError
from ktexact.formats.matrices import Square, readings
from ktexact.formats.request import FileRequest
from tests.coefficient_files import read_matrix


def read(folder, text):
    (folder / "m.txt").write_text(text, encoding="utf-8")
    re, im = read_matrix(folder / "m.txt")
    return [
        [(re.fraction((i, j)), im.fraction((i, j))) for j in range(re.shape[1])] for i in range(re.shape[0])
    ]


@pytest.mark.parametrize(
    "text",
    [
        "0.1 -2\n3 0.25D0\n",
        "\ufeffd matrix, degree 1/2\r\n# note\r\n0.1,-2\r\n\r\n3,0.25\r\n",
        "0,1;-2\n3;0,25",
        "0,1 -2\n3 0,25",
        ",0,1\n0,0.1,-2\n1,3,0.25",
        '"","V1","V2"\n"1",0.1,-2\n"2",3,0.25',
        "0,1\n0.1,-2\n3,0.25",
        "-0.5,0.5\n0.1,-2\n3,0.25",
        "0,0.1,-2\n1,3,0.25",
        "m1,-0.5,0.5\n-0.5,0.1,-2\n0.5,3,0.25",
        "     0     1\n0  0.1 -2.00\n1  3.0  0.25",
        "a\tb\n0.1\t-2\n3\t0.25",
        ",0.1,-2\n,3,0.25",
        "0.1,-2,\n3,0.25,\n",
        "0.1,-2\n,\n3,0.25\n,\n",
        " (1.0e-01+0.0e+00j)  (-2+0j)\n (3+0j)  (0.25-0j)",
    ],
)
def test_text_as_people_save_it(tmp_path, text):
    assert read(tmp_path, text) == [[(Fraction("0.1"), 0), (-2, 0)], [(3, 0), (Fraction("0.25"), 0)]]


def test_complex_and_non_finite_entries(tmp_path):
    matrix = np.array([[0.5 - 2j, np.nan], [np.inf, 1j]])
    np.save(tmp_path / "m.npy", matrix)
    np.savetxt(tmp_path / "m.csv", matrix, delimiter=",")
    for name in ("m.npy", "m.csv"):
        re, im = read_matrix(tmp_path / name)
        assert re.finite.tolist() == [[True, False], [False, True]]
        assert (re.fraction((0, 0)), im.fraction((0, 0)), im.fraction((1, 1))) == (0.5, -2, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n3", "line 2: the row has 1 cells"),
        ("1 2\n3 x", "line 2: 'x'"),
        ("1 2x\n3 4", "line 1"),
        ("a", "no rows"),
        ("1,2,\n3,4,\n,,", "line 3: the matrix ends in empty cells"),
        ("1\t2\t\t\n3\t4\t\t\n\t\t\t\n\t\t\t", "line 1: the matrix ends in empty cells"),
        (",0,1,2\n0,1,2,\n1,3,4,\n2,,,", "line [14]"),
        (",0.5,0.25\n1,2,3\n4,5,6", "line 1"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_row_that_counts_up_is_data_in_a_square_matrix(tmp_path):
    assert read(tmp_path, "0,1\n1,0") == [[(0, 0), (1, 0)], [(1, 0), (0, 0)]]


def test_the_type_of_a_file_is_kept(tmp_path):
    np.save(tmp_path / "half.npy", np.eye(2, dtype="f2"))
    (tmp_path / "single.txt").write_text(repr(np.eye(2, dtype="f4")))
    (tmp_path / "double.txt").write_text("1 0\n0 1")
    for name, dtype in (("half.npy", "f2"), ("single.txt", "f4"), ("double.txt", "f8")):
        assert next(readings(tmp_path / name, Square(), FileRequest())).dtype == dtype


def test_a_binary_file_of_another_kind_is_told_the_forms_of_an_array(tmp_path):
    from astropy.io import fits
    from scipy.io import FortranFile

    fits.writeto(tmp_path / "map.fits", matrix := np.eye(4) / 3)
    with FortranFile(tmp_path / "fort.10", "w") as file:
        file.write_record(matrix)
    for name in ("map.fits", "fort.10"):
        with pytest.raises(InputError, match=r"not text, \.npy, \.npz or \.mat") as refusal:
            read_matrix(tmp_path / name)
        assert ("healpy.read_map" in str(refusal.value)) == (name == "map.fits")

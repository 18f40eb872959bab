import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ktexact.oracle.adapters.protocol import ProtocolError, read_array, read_line, write_array


def read(data, **options):
    stream = io.BytesIO(data)
    return read_array(stream, read_line(stream), **options)


@given(st.lists(st.floats(allow_nan=False)), st.booleans(), st.booleans())
def test_every_double_survives(values, is_complex, binary):
    array = np.array(values * 2).view(complex) if is_complex else np.array(values)
    stream = io.BytesIO()
    write_array(stream, array, binary=binary)
    received = read(stream.getvalue())
    assert (received.dtype, received.tobytes()) == (array.dtype, array.tobytes())


def test_what_c_and_fortran_print_is_read():
    values = read(b"\r\nreal\r\n 0.25D-03\t0.25-100 -1E+2\r\n\r\n-nan Infinity\r\nend\r\n")
    np.testing.assert_array_equal(values, [0.00025, 0.25e-100, -100, np.nan, np.inf])


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"hello\n", "'hello' where 'real'"),
        (b"real\n1 0,5\nend\n", "'0,5' where a number"),
        (b"real\n1_0\nend\n", "'1_0' where a number"),
        (b"real\n*****\nend\n", "where a number"),
        (b"complex\n1 2 3\nend\n", "odd"),
        (b"real 3\n1 2\nend\n", "after announcing 3"),
        (b"real\n1 2 3 4 5\nend\n", "more than the 4"),
        (b"real 5 binary\n", "at most 4"),
        (b"real 1 binary\n123456789\nend\n", "'9' where 'end'"),
        pytest.param(b"x" * 100_000, "a line of more than", id="endless line"),
        pytest.param(b"real\n" + b"1" * 200_000, "a word of more than", id="endless number"),
    ],
)
def test_garbage_is_named(data, reason):
    with pytest.raises(ProtocolError, match=reason):
        read(data, most=4)


@pytest.mark.parametrize("data", [b"", b"real\n1 2\n", b"real 2 binary\n12345678"])
def test_a_cut_answer_is_no_answer(data):
    with pytest.raises(EOFError):
        read(data)


@pytest.mark.parametrize("padding", range(65_528, 65_538))
def test_a_line_of_any_length_keeps_its_numbers_whole(padding):
    line = b" " * padding + b"12.5 375"
    assert read(b"real\n" + line + line + b"\nend\n", most=4).tolist() == [12.5, 375] * 2


def test_a_line_with_no_end_is_given_up_early():
    stream = io.BytesIO(b"1 " * 10**6)
    with pytest.raises(ProtocolError, match="more than the 10000"):
        read_array(stream, "real", most=10_000)
    assert stream.tell() < 100_000

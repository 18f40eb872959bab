import numpy as np
import pytest

import ktexact as kt
from ktexact.exact.arrays import as_numpy
from ktexact.inputs.parse import exact


def test_a_ball_is_never_taken_for_its_midpoint():
    with pytest.raises(kt.InputError, match="not balls"):
        kt.wigner_d(1, kt.harmonics(1, 0, 1, 1).real)


@pytest.mark.parametrize("kind", ["bfloat16", "float8_e5m2", "float8_e4m3fn"])
def test_narrow_floats_are_read_exactly(kind):
    types = pytest.importorskip("ml_dtypes")
    assert exact(np.array(0.375, getattr(types, kind)), "x") == exact("3/8", "x")


@pytest.mark.parametrize(("kind", "expected"), [("torch.float64", 0.1), ("torch.bfloat16", np.float32(0.1))])
def test_only_a_narrow_tensor_goes_through_single_precision(kind, expected):
    class Tensor:
        dtype = kind
        detach = cpu = resolve_conj = resolve_neg = lambda self: self

        def float(self):
            return np.float32([0.1])

        def __array__(self, *_, **__):
            return np.array([0.1])

    assert as_numpy(Tensor()).tolist() == [float(expected)]

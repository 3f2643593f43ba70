import numpy as np
import pytest

from pyomo_surrogate.core.arrays import sized


def test_a_vector_is_made_fit_for_the_kernels():
    vector = sized(np.arange(6)[::2], 3)
    assert vector.tolist() == [0, 2, 4]
    assert vector.dtype == np.float64
    assert vector.flags.c_contiguous


@pytest.mark.parametrize("shape", [2, 4, (3, 0)])
def test_a_wrong_length_is_refused(shape):
    with pytest.raises(ValueError, match="length 3"):
        sized(np.zeros(shape), 3)

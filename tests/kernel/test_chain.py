from fractions import Fraction

import numpy as np
import pytest

from ktexact.kernel.chain import Chain, diagonal, tables_for
from ktexact.kernel.radix import RADIX
from ktexact.kernel.roots import LADDER, ROOT
from tests.kernel import rational


@pytest.mark.parametrize(
    "chain",
    [
        rational.turn(1, 0),
        rational.turn(2, 1),
        rational.turn(3000, 0),
        rational.twist(1),
        rational.twist(2500),
        rational.twist(1, Fraction(1)),
        rational.twist(3, Fraction(7, 2)),
        rational.twist(2, Fraction(2000)),
    ],
)
def test_diagonals_give_the_couplings(chain):
    chain, squared_coupling = chain
    sites, slack = chain.sites or 500, Fraction(2**28, RADIX**3)
    arguments = tables_for(chain, sites, 4), np.array(chain.factors), 4, 0, sites
    (wide, rough), (inverse, _) = diagonal(*arguments, False), diagonal(*arguments, True)
    s, reciprocal = rational.wide_values(wide), rational.wide_values(inverse)
    for i in {0, (sites - 2) // 2, sites - 2}:
        assert abs((s[i] * s[i + 1]) ** 2 / squared_coupling(i) - 1) <= 4 * slack
        assert abs(s[i] * reciprocal[i] - 1) <= 2 * slack and abs(rough[i] / s[i] - 1) <= 2**-28
    assert chain.sites is None or squared_coupling(sites - 1) == 0


@pytest.mark.parametrize(
    "factors", [((LADDER, 5, 1),), ((ROOT, 0, 1),), ((ROOT, 2, -1),), ((ROOT, 4, 0),) * 7]
)
def test_a_chain_outside_the_hypotheses_is_refused(factors):
    with pytest.raises(ValueError, match="chain"):
        diagonal(tables_for(Chain(factors, None), 4, 3), np.array(factors), 3, 0, 4, False)

"""The algebra of matrix polynomials."""

import numpy as np
import pytest

from impdwell.sdp.programs.polynomials import MatrixPolynomial


def test_polynomial_algebra_matches_pointwise_values():
    random = np.random.default_rng(0)
    F, G = (MatrixPolynomial.known(random.normal(size=(k, 2, 2))) for k in (4, 3))

    def at(P, s):
        return P.at(s).value(np.ones(1))[0]

    assert at(F.times(G.data[0]) + G, 0.3) == pytest.approx(at(F, 0.3) @ at(G, 0.3) + at(G, 0.3))
    assert at(F.on(0.2, 0.6), 0.5) == pytest.approx(at(F, 0.4))
    assert at(F.derivative(), 0.3) == pytest.approx((at(F, 0.3 + 1e-6) - at(F, 0.3 - 1e-6)) / 2e-6)

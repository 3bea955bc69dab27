"""Tests of impdwell.proof.kinds.blend."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest

from impdwell import Certificate, Problem, dwell_time, impulsive, verify
from impdwell.model import limits
from impdwell.model.evidence.certificates import (
    BlendFunction,
    CountdownFunction,
    DiscreteFunction,
    Piecewise,
)
from impdwell.model.exact.matrices import diagonal, matrix
from proof.forged import altered

# The pair of Ando and Shih (1998). Scaled by g, its products grow like g^k, yet a common quadratic
# function needs g < 0.707. The larger of x1^2 and x2^2 does for every g < 1.
PAIR = np.array([[[1, 0], [1, 0]], [[0, 1], [0, -1]]])
FORMS = np.diag([1, 0.01]), np.diag([0.01, 1])
LEANING = ({"jump 0 0": (0, 0), "jump 0 1": (0, 1)}, {"jump 0 0": (1, 0), "jump 0 1": (0, 0)})
AT_REST = {"flow 0 0": (0, 0), "flow 0 1": (0, 0)}


def pair(gain, flow):
    return Problem(impulsive(flow, {"vertices": gain * PAIR}), dwell_time(min=0.5, max=1))


def known(gain=0.9):
    return pair(gain, -0.001 * np.eye(2))


def uncertain(gain=0.9, rate=0.01):
    return pair(gain, {"vertices": [-0.001 * np.eye(2), rate * np.eye(2)]})


def on_unit(*coefficients):
    return Piecewise((F(0), F(1)), (tuple(matrix(np.array(M).tolist()) for M in coefficients),))


def discrete(P):
    return DiscreteFunction(diagonal(1, 2), 2, (matrix(P.tolist()),), (F(0),))


def countdown(P):
    return CountdownFunction(diagonal(1, 2), 2, (on_unit(P, 1.1 * P),), False)


def forged(problem, layers, weights=LEANING):
    rows = ({key: on_unit([row]) for key, row in (AT_REST | it).items()} for it in weights)
    return Certificate(problem, BlendFunction(tuple(layers), tuple(rows)))


KINDS = pytest.mark.parametrize(("problem", "layer"), [(known, discrete), (uncertain, countdown)])


@KINDS
def test_two_layers_prove_what_neither_does(problem, layer):
    assert verify(forged(problem(), map(layer, FORMS)))
    assert not any(verify(Certificate(problem(), layer(P))) for P in (*FORMS, np.eye(2)))
    assert not verify(forged(problem(1.01), map(layer, FORMS)))


@KINDS
def test_each_layer_is_checked_with_its_own_weights(problem, layer):
    alone = dict.fromkeys(LEANING[0], (0, 0))
    for weights in ((alone, LEANING[1]), (LEANING[0], alone), LEANING[::-1]):
        assert not verify(forged(problem(), map(layer, FORMS), weights))


@KINDS
@pytest.mark.parametrize(
    ("row", "reason"),
    [((-0.001, 1), "negative"), ((0, 1.001), "too much"), ((0, 1, 0), "a weight for each layer")],
)
def test_weights_must_make_a_mean(problem, layer, row, reason):
    weights = LEANING[0] | {"jump 0 1": row}, LEANING[1]
    assert reason in verify(forged(problem(), map(layer, FORMS), weights)).reason


@KINDS
def test_no_weights_may_be_left_out(problem, layer):
    lacking = {"jump 0 1": (0, 1)}, LEANING[1]
    assert "missing" in verify(forged(problem(), map(layer, FORMS), lacking)).reason
    assert "invalid" in verify(forged(problem(), map(layer, FORMS), LEANING[:1])).reason
    assert "invalid" in verify(forged(problem(), [], [])).reason


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        (replace(discrete(FORMS[1]), basis=diagonal(2, 2)), "one basis"),
        (replace(discrete(FORMS[1]), degree=4), "quadratic"),
        (replace(discrete(FORMS[1]), slacks={"jump 0 0": on_unit(np.eye(2))}), "quadratic"),
        (replace(discrete(FORMS[1]), strides=(F(1),)), "strides"),
        (replace(discrete(FORMS[1]), P=()), "each mode"),
        (countdown(FORMS[1]), "one kind"),
    ],
)
def test_the_layers_must_be_alike(second, reason):
    assert reason in verify(forged(known(), [discrete(FORMS[0]), second])).reason


def test_the_layers_of_a_countdown_share_their_knots():
    first, second = map(countdown, FORMS)
    longer = replace(second, R=(replace(second.R[0], knots=(F(0), F(2))),))
    assert "knots differ" in verify(forged(uncertain(), [first, longer])).reason


@KINDS
def test_a_layer_that_is_never_the_largest_must_be_positive_too(problem, layer):
    weights = [{key: (*row, 0) for key, row in (AT_REST | it).items()} for it in LEANING]
    weights.append(dict.fromkeys(weights[0], (1, 0, 0)))
    layers = map(layer, [*FORMS, -np.eye(2)])
    assert "not positive definite" in verify(forged(problem(), layers, weights)).reason


def test_a_flow_may_lean_hard_but_never_the_wrong_way():
    """The shear raises the layer of x2 only where that of x1 is the larger."""
    shear = {"vertices": [-np.eye(2), [[-1, 0], [1.5, -1]]]}
    problem = Problem(impulsive(shear, 0.5 * np.eye(2)), dwell_time(min=0.5, max=1))
    layers = [countdown(np.diag([1, 0.001])), countdown(np.diag([0.001, 0.25]))]

    def leaning(weight):
        first = {"jump 0 0": (0, 0)}
        return verify(forged(problem, layers, [first, first | {"flow 0 1": (weight, 0)}]))

    assert leaning(1.2)
    assert "along the flow" in leaning(0).reason
    assert "negative" in leaning(-1.2).reason


def test_leaning_does_not_hide_a_flow_that_grows():
    problem = Problem(
        impulsive({"vertices": [np.eye(2), 2 * np.eye(2)]}, 0.5 * np.eye(2)),
        dwell_time(min=0.5, max=1),
    )
    for weight in (1, 1000):
        rows = [dict.fromkeys(AT_REST, row) for row in ((0, weight), (weight, 0))]
        rows = [it | {"jump 0 0": (0, 0)} for it in rows]
        assert "along the flow" in verify(forged(problem, map(countdown, FORMS), rows)).reason


def test_the_layers_are_limited(monkeypatch):
    monkeypatch.setattr(limits, "LAYERS", 1)
    assert "invalid" in verify(forged(known(), map(discrete, FORMS))).reason


@pytest.mark.parametrize(
    ("weights", "reason"),
    [
        (on_unit([(0, 1), (0, 0)]), "a weight for each layer"),
        (on_unit([(0, 1)], [(0, 0)], [(0, 1)]), "piecewise linear"),
    ],
)
def test_the_weights_of_discrete_layers_are_one_row_that_is_linear_in_time(weights, reason):
    certificate = forged(known(), map(discrete, FORMS))
    first, second = certificate.function.weights
    changed = altered(certificate, weights=(first | {"jump 0 1": weights}, second))
    assert reason in verify(changed).reason


@pytest.mark.parametrize(("row", "reason"), [((-0.001, 1), "negative"), ((0, 1.001), "too much")])
def test_weights_must_make_a_mean_at_every_dwell_time(row, reason):
    certificate = forged(known(), map(discrete, FORMS))
    first, second = certificate.function.weights
    weights = first | {"jump 0 1": on_unit([(0, 1)], [row])}, second
    assert reason in verify(altered(certificate, weights=weights)).reason

"""Quadratic costs to come, carried back in time through a flow with noise.

With s the time still to go, a value obeys the linear equation v' = L v:

    F' = A'F + FA + mass Q        h' = tr(WF) - mass price        mass' = 0

Q weighs the state, W is the noise's intensity, and `price` is taken off for each unit of time.
"""

from collections.abc import Iterable
from functools import reduce
from math import factorial
from typing import NamedTuple

from flint import arb, arb_mat, fmpq

from impdwell.proof.balls import Ball, Exact, exponential, he, norm, require, trace
from impdwell.proof.work import spend, spend_on

TERMS, SHORT = 16, fmpq(1, 8)  # of a series, and the most that the norm of Lt may be for it
MOST_DOUBLINGS = 200
NEGLIGIBLE = 1e-20


class Value(NamedTuple):
    """x'Fx + h. `mass` is the probability with which the costs on the way count."""

    F: Ball
    h: Ball
    mass: Ball

    @property
    def size(self) -> Ball:
        return norm(self.F) + abs(self.h) + abs(self.mass)

    def times(self, factor: Ball) -> "Value":
        return Value(self.F * factor, self.h * factor, self.mass * factor)

    def plus(self, other: "Value") -> "Value":
        return Value(self.F + other.F, self.h + other.h, self.mass + other.mass)

    def blurred(self, share: Ball, of: "Value") -> "Value":
        """With room for any value whose size is at most this share of another's."""
        error, n = arb(0, (share * of.size).upper()), self.F.nrows()
        return self.plus(Value(arb_mat(n, n, [error] * (n * n)), error, error))


def total(values: Iterable[Value]) -> Value:
    return reduce(Value.plus, values)


class Passage(NamedTuple):
    """e^{Lt}: the state's map, the covariance that the noise builds up, and the costs."""

    map: Ball
    covariance: Ball
    costs: Value | None

    def __call__(self, v: Value) -> Value:
        spend_on([v.F], 3)
        F = self.map.transpose() * v.F * self.map
        if self.costs is None:
            return Value(F, v.h, v.mass)
        spend_on([v.F], 3)
        F += self.costs.F * v.mass
        return Value(F, v.h + trace(self.covariance * v.F) + self.costs.h * v.mass, v.mass)

    def twice(self) -> "Passage":
        covariance = self.covariance + self.map * self.covariance * self.map.transpose()
        return Passage(self.map * self.map, covariance, self(self.costs) if self.costs else None)


class Flow:
    def __init__(self, A: Ball, Q: Ball, W: Ball, price: Ball) -> None:
        self.A, self.Q, self.W, self.price = A, Q, W, price
        weights = norm(Q) + norm(W) + abs(price)
        self.is_costless, self.speed = weights == 0, 2 * norm(A) + weights  # a bound on L
        self._known: dict[tuple[Exact, bool], Passage] = {}

    def slope(self, v: Value) -> Value:
        spend(20)
        spend_on([v.F], 3)
        noise = trace(self.W * v.F)
        return Value(he(v.F * self.A) + self.Q * v.mass, noise - self.price * v.mass, arb(0))

    def _series(self, v: Value, t: Ball, integrals: int, rate: Exact = 0) -> Value:
        """e^{(L - rate) t} v, or its integral. The terms left out are below twice their first."""
        terms = [v.times(t if integrals else arb(1))]
        for k in range(1, TERMS):
            terms.append(
                self.slope(terms[-1]).plus(terms[-1].times(-rate)).times(t / (k + integrals))
            )
        return total(terms).blurred(arb(2 * SHORT**TERMS / factorial(TERMS)), terms[0])

    def _halvings(self, t: Exact, rate: Exact = 0) -> int:
        """That make a time short enough for a series."""
        steps = ((self.speed + rate) * abs(t) / SHORT).upper()
        require(steps < 2**MOST_DOUBLINGS, "the dwell times are too long for the flow")
        return int(steps.floor().fmpz()).bit_length()

    def during(self, t: Exact, or_less: bool = False) -> Passage:
        """For the time t, or else for any from -t to t."""
        if (t, or_less) not in self._known:
            time = arb(0, t) if or_less else arb(t)
            nothing = Value(self.A * 0, arb(0), arb(1))
            if self.is_costless:
                found = Passage(exponential(self.A * time), nothing.F, None)
            elif self._halvings(t):
                found = self.during(t / 2, or_less).twice()
            else:
                forwards = Flow(self.A.transpose(), self.W, nothing.F, arb(0))
                covariance, costs = (it._series(nothing, time, 0) for it in (forwards, self))
                found = Passage(exponential(self.A * time), covariance.F, costs)
            self._known[t, or_less] = found
        return self._known[t, or_less]

    def summed(self, v: Value, t: Exact, rate: Exact = 0) -> Value:
        """The integral of e^{(L - rate) s} v, for s from 0 to t."""
        halvings = self._halvings(t, rate)
        step = t / 2**halvings
        found, passage = self._series(v, arb(step), 1, rate), self.during(step)
        for k in range(halvings):
            found = found.plus(passage(found).times(arb(-rate * step * 2**k).exp()))
            passage = passage.twice()
        return found

    def summed_for_ever(self, v: Value, rate: Exact) -> Value:
        """That up to a time T, and then a geometric series in e^{(L - rate) T}."""
        T, passage = 1 / rate, self.during(1 / rate)
        for _ in range(MOST_DOUBLINGS // 8):
            costs = passage.costs.size if passage.costs else 1
            ratio = (norm(passage.map) ** 2 + norm(passage.covariance) + costs) * arb(
                -rate * T
            ).exp()
            if ratio < NEGLIGIBLE:
                break
            T, passage = 2 * T, passage.twice()
        require(ratio < NEGLIGIBLE, "the flow may outgrow the odds against a long dwell time")
        found = self.summed(v, T, rate)
        return found.blurred(2 * ratio, found)

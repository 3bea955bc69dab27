"""A loop with one input, by its frequency response. The work does not grow with its delay.

Cut open, the map of one period is [[A, b], [c, m]], where the last state is the newest output.
That comes back K periods later. With d = det(zI - A), R = c adj(zI - A) and n = m d + R b, the
poles of the loop are the zeros of z^K f(z), where f = d - n z^-K. They all lie inside the unit
circle just if f turns about 0 as often as d has roots, while z goes round it once (Nyquist). A
decay rate r scales every state by e^{rt}, and so n by e^{rT(K - 1)}.

Let each output come up to h = (N + g) T earlier or later than that, with N whole and g < 1. In
order, that is: one which is overtaken counts as coming with the one that overtakes it. The input
then differs from the nominal one by a sum w of the steps v_k - v_{k-1} that are early or late.
Each is so for a time of at most h, and on average shares it with (N^2 + 2Ng + g) / (N + g) others
at most, itself included. So by Cauchy and Schwarz, |w|^2 <= T (N^2 + 2Ng + g) |v_k - v_{k-1}|^2,
as in Kao and Lincoln, Automatica 40 (2004). The gain from w to v is the largest root of R W R* /
|f|^2, with the Gramian W of one period. The loop is stable if the product of the gains is below
1.
"""

from fractions import Fraction

from flint import acb, acb_mat, acb_poly, arb, arb_mat, ctx, fmpq

from impdwell.model.core.paths import path_graph
from impdwell.model.evidence.witness import Witness
from impdwell.model.loops.opened import delay_of, is_open_to_frequency, opened, total_delay
from impdwell.model.problem import Problem
from impdwell.proof.balls import Ball, exponential, identity, norm, number, rational, require
from impdwell.proof.functions import Coordinates
from impdwell.proof.work import spend, spend_on

BITS = 320  # under fast sampling, the poles crowd at z = 1
NARROWEST = fmpq(1, 2**70)
NEWTON_STEPS = 12


class Response:
    """d, n and the entries of R, as polynomials in z - 1."""

    def __init__(self, problem: Problem, delay: Fraction) -> None:
        require(is_open_to_frequency(problem), "the problem has no single frequency response")
        require(delay_of(problem).min <= delay <= delay_of(problem).max, "the delay is not allowed")
        self.loop = loop = opened(problem, delay)
        core, x = loop.core, Coordinates(loop.core)
        self.T, self.rate, self.K = number(loop.period), number(core.decay_rate), loop.samples
        self.flow: Ball = arb_mat(x.flow(core.modes[0].flows[0]))
        (path,) = path_graph(core).paths
        M, clock = arb_mat(identity(core.states)), Fraction(0)
        for jump, window in zip(path.jumps, path.windows, strict=True):
            J = x.jump(core.jumps[jump].vertices[0])
            M, clock = exponential(self.flow * number(window.min - clock)) * J * M, window.min
        self.rest = rest = [i for i in range(core.states) if i != loop.cut]
        A = arb_mat([[M[i, j] - int(i == j) for j in rest] for i in rest])
        spend_on([A], 2 * len(rest))
        d, c = A.charpoly().coeffs(), arb_mat([[M[loop.cut, j] for j in rest]])
        rows = [c]
        for coefficient in d[-2:0:-1]:
            rows.append(rows[-1] * A + c * coefficient)
        self.R = [acb_poly([row[0, j] for row in rows[::-1]]) for j in range(len(rest))]
        self.d = acb_poly(d)
        terms = (entry * M[i, loop.cut] for entry, i in zip(self.R, rest, strict=True))
        self.n = sum(terms, self.d * M[loop.cut, loop.cut]) * self.grown(self.T * (self.K - 1))

    def grown(self, time: fmpq) -> Ball:
        return arb(self.rate * time).exp()

    def f(self, s: Ball) -> Ball:
        """At z = e^s."""
        return self.d(s.expm1()) - self.n(s.expm1()) * (-self.K * s).exp()

    def slope(self, s: Ball) -> Ball:
        w, d, n = s.expm1(), self.d.derivative(), self.n.derivative()
        return d(w) * (w + 1) - (n(w) * (w + 1) - self.K * self.n(w)) * (-self.K * s).exp()

    def gramian(self) -> Ball:
        """Of the input over one period: Van Loan's exponential for a short time, then doubled."""
        size, flow = self.flow.nrows(), rational(self.loop.core.modes[0].flows[0].matrix)
        B = arb_mat([[flow[i, self.loop.held]] for i in range(size)])
        doublings = int((norm(self.flow) * self.T).upper().ceil().fmpz()).bit_length()
        blocks = [[-self.flow, B * B.transpose()], [self.flow * 0, self.flow.transpose()]]
        rows = [a + b for A, B in blocks for a, b in zip(A.tolist(), B.tolist(), strict=True)]
        whole = exponential(arb_mat(rows) * (self.T / 2**doublings)).tolist()
        E = arb_mat([row[size:] for row in whole[size:]]).transpose()
        W = E * arb_mat([row[size:] for row in whole[:size]])
        for _ in range(doublings):
            spend_on([W], 3)
            W, E = W + E * W * E.transpose(), E * E
        return arb_mat([[W[i, j] for j in self.rest] for i in self.rest])


class Arc:
    """The points z = e^{i pi t} for t from a to b. They lie within `radius` of the middle one."""

    def __init__(self, a: fmpq, b: fmpq) -> None:
        self.s, self.radius = acb(0, arb.pi() * ((a + b) / 2)), arb.pi() * ((b - a) / 2)
        self.w = self.s.expm1()
        self.around = self.w + acb(arb(0, self.radius.upper()), arb(0, self.radius.upper()))

    def value(self, p: acb_poly) -> tuple[Ball, Ball]:
        """In the middle, and how far from that it may be."""
        spend(6 + 2 * len(p))
        return p(self.w), abs(p.derivative()(self.around)).upper() * self.radius


def check_response(problem: Problem, nominal: Fraction) -> None:
    """That the loop is stable under the `nominal` delay, and under all that vary about it."""
    with ctx.workprec(BITS):
        loop, delay = Response(problem, nominal), delay_of(problem)
        N, g = divmod(max(delay.max - nominal, nominal - delay.min) / loop.loop.period, 1)
        spread = arb(loop.T * number(N * N + 2 * N * g + g)).sqrt()
        spread *= loop.grown(number(total_delay(problem)) - loop.T)
        W = loop.gramian() if N or g else None
        arcs, turned = [(fmpq(0), fmpq(1))], arb(0)
        while arcs:
            a, b = arcs.pop()
            if _is_clear(loop, Arc(a, b), W, spread, b - a < NARROWEST):
                ends = [loop.f(acb(0, arb.pi() * t)) for t in (a, b)]
                turned += (ends[1] / ends[0]).arg()
            else:
                arcs += [(a, (a + b) / 2), ((a + b) / 2, b)]
        roots = len(loop.rest)
        require(abs(turned / arb.pi() - roots) < 0.5, "a pole lies outside the unit circle")


def _is_clear(loop: Response, arc: Arc, W: Ball | None, spread: Ball, is_narrow: bool) -> bool:
    """Whether f keeps to a disc without 0, and so turns by less than pi; and the gain is small."""
    spend(40)
    (d, d_off), (n, n_off), f = arc.value(loop.d), arc.value(loop.n), abs(loop.f(arc.s))
    about_f = f - d_off - n_off - abs(n) * loop.K * arc.radius
    about_d = abs(d) - d_off - n_off - abs(n)  # which holds however fast z^-K turns
    gain = gain_off = arb(0)
    if W is not None:
        values, offs = zip(*map(arc.value, loop.R), strict=True)
        R = acb_mat([list(values)])
        size = abs((R * W * R.conjugate().transpose())[0, 0]).upper().sqrt()
        size_off = sum(off * abs(W[j, j]).upper().sqrt() for j, off in enumerate(offs))
        step = abs(arc.w + 1 - loop.grown(loop.T))
        gain = spread * step * size
        gain_off = spread * (step + arc.radius) * (size + size_off)
    if about_f > gain_off or about_d > gain_off:
        return True
    require(f > gain and not is_narrow, "the frequency response comes too near to -1")
    return False


def check_pole(problem: Problem, witness: Witness) -> None:
    """That f(e^s) has a zero with Re s > 0, by Rouche's theorem near the witness's pole."""
    radius, rate = witness.spectral_radius, problem.options.decay_rate
    bare = Witness(witness.cycle, radius, rate, frequency=witness.frequency)
    require(witness == bare, "a witness of a pole can claim nothing else")
    require(len(witness.cycle) == 1, "the delay must be constant")
    (tick,) = witness.cycle
    plain = not (tick.missed or tick.jitter) and tick.repeat > 0 and radius >= 1
    require(plain and tick.dwell_time == problem.known_dwell_times[0].min, "a step is invalid")
    with ctx.workprec(BITS):
        loop = Response(problem, tick.delay or Fraction(0))
        s = acb(arb(radius).log(), number(witness.frequency or Fraction(0)) * loop.T)
        for _ in range(NEWTON_STEPS):
            s = (s - loop.f(s) / loop.slope(s)).mid()
        r, slope = arb(fmpq(1, 2**100)), loop.slope(s)
        change = abs(loop.slope(s + acb(arb(0, r), arb(0, r))) - slope)
        has_zero = abs(loop.f(s)) + r * change < r * abs(slope)
        require(has_zero and s.real > r, "no pole was shown to lie outside the unit circle")

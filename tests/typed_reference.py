"""Random loops in each typed form, and their run on a fine grid. It shares no code with impdwell.

All times are whole multiples of STEP. Each signal is a matrix that acts on the state at the start,
so one round of ticks gives the map of that round.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction as F
from itertools import accumulate

import numpy as np
from scipy import signal
from scipy.linalg import block_diag, expm

STEP, PERIOD = F(1, 20), 4
WEIGHTS = {"euler": 0, "tustin": 0.5, "backward": 1}


def pick(random, *options):
    return options[random.integers(len(options))]


def number(random, low=0.3, high=2):
    return round(float(random.uniform(low, high)), 3)


def text_of(random, coefficients, variable="s"):
    def power(k):
        raised = pick(random, f"^{k}", f"**{k}", "\u00b2" if k == 2 else f"^{k}")
        return pick(random, " ", "*", "") + variable + raised * (k > 1) if k else ""

    return " + ".join(f"{c!r}{power(k)}" for k, c in reversed([*enumerate(coefficients[::-1])]))


@dataclass
class Lag:
    """gain (s - zeros) / (s - poles), `late` steps late."""

    zeros: list
    poles: list
    gain: float
    late: int = 0

    @property
    def polynomials(self):
        num, den = (np.atleast_1d(np.poly(it)).real for it in (self.zeros, self.poles))
        return (self.gain * num).round(12).tolist(), den.round(12).tolist()

    def __mul__(self, other):
        roots = self.zeros + other.zeros, self.poles + other.poles
        return Lag(*roots, self.gain * other.gain, self.late + other.late)

    def text(self, random):
        num, den = (text_of(random, it) for it in self.polynomials)
        time = float(self.late * STEP)
        late = pick(random, f"*exp(-{time}*s)", f" e^(-{time}s)", f" exp(-s*{time})")
        return f"({num})/({den})" + late * bool(self.late)

    def typed(self, random):
        num, den = self.polynomials
        late = {"dead_time": f"{self.late * STEP * 1000} ms"}
        once = [it for it in self.poles if it.imag >= 0]
        poles = [str(it).strip("()") for it in pick(random, self.poles, once)]
        forms = [self.text(random), {"num": num, "den": den} | late]
        forms.append({"zeros": self.zeros, "poles": poles, "gain": self.gain} | late)
        if len(den) == 2 and not self.zeros:
            forms.append({"gain": f"{num[0]}/{den[1]}", "time_constant": f"1/{den[1]}"} | late)
        if self.poles:
            matrices = (it.tolist() for it in signal.tf2ss(num, den))
            forms.append(dict(zip("ABCD", matrices, strict=True)) | late)
        return pick(random, *forms)


def random_lag(random, late, direct=False):
    pair = complex(-number(random), number(random))
    poles = pick(random, [-number(random)], [pair, pair.conjugate()], *[[]] * direct)
    count = len(poles) if direct else int(random.integers(len(poles)))
    return Lag([number(random, 2.1, 4) for _ in range(count)], poles, number(random), late)


@dataclass
class Code:
    """A controller as one would program it. Each block keeps its variables under its own name."""

    typed: dict
    method: str
    time: float | None  # None where it is measured
    memory: dict = field(default_factory=dict)

    def run(self, block, name, r, y, h):
        if "series" in block:
            for k, part in enumerate(block["series"]):
                r, y = self.run(part, (name, k), r, y, h), 0 * y
            return r
        if "cascade" in block:
            for k, part in enumerate(block["cascade"]):
                r = self.run(part, (name, k), r, y[k : k + 1], h)
            return r
        if "kp" in block:
            return self.pid(block, name, r, y, h)
        if "z" in block:
            return self.difference(name, *block["z"], r - y)
        return self.continuous(name, *block["s"], r - y, h)

    def swap(self, name, new):
        old = self.memory.get(name, 0 * new)
        self.memory[name] = new
        return old

    def difference(self, name, num, den, e):
        """In powers of z^-1."""
        u, old = num[0] * e, e
        for k, c in enumerate(num[1:]):
            u = u + c * (old := self.swap((name, "e", k), old))
        for k, c in enumerate(den[1:]):
            u = u - c * self.memory.get((name, "u", k), 0)
        old = u = u / den[0]
        for k in range(len(den) - 1):
            old = self.swap((name, "u", k), old)
        return u

    def lag(self, name, tau, drive, h):
        """tau x' + x, integrated over the interval, is `drive`."""
        w, x = WEIGHTS[self.method], self.memory.get(name, 0)
        self.memory[name] = ((tau - (1 - w) * h) * x + drive) / (tau + w * h)
        return self.memory[name]

    def area(self, name, e, h):
        w = WEIGHTS[self.method]
        return h * (w * e + (1 - w) * self.swap((name, "before"), e))

    def continuous(self, name, zero, pole, e, h):
        """(s + zero) / (s + pole)"""
        return e + (zero / pole - 1) * self.lag((name, "x"), 1 / pole, self.area(name, e, h), h)

    def pid(self, block, name, r, y, h):
        shares = block.get("setpoint", {"p": 1, "d": 1})
        if "setpoint" not in block:
            r, y = 0 * r, y - r
        if tau := block.get("filter"):
            if "setpoint" in block:
                r = self.lag((name, "r"), tau, self.area((name, "r"), r, h), h)
            y = self.lag((name, "y"), tau, self.area((name, "y"), y, h), h)
        kp, seen = block["kp"], shares["d"] * r - y
        total = self.memory.get((name, "I"), 0) + self.area((name, "I"), r - y, h)
        self.memory[name, "I"] = total
        change = seen - self.swap((name, "seen"), seen)
        rate = self.lag((name, "D"), block["td"] / block["n"], change, h)
        return kp * (shares["p"] * r - y + total / block["ti"] + block["td"] * rate)

    def step(self, y, interval):
        r = 0 * y[:1] if "cascade" in self.typed else 0 * y
        return self.run(self.typed, "", r, y, self.time or interval)


def random_block(random, kinds, inner=False):
    """As `Code` runs it, and as it is typed."""
    kind = pick(random, *kinds)
    if kind == "series":
        pairs = [random_block(random, ["pid"], inner), random_block(random, kinds[1:-1])]
        return ({"series": list(side)} for side in zip(*pairs, strict=True))
    a, b = number(random, 0.2, 0.6), number(random, 1, 3)
    if kind == "z":
        forms = [
            {"num": [b, -a], "den": [1, -a, 0.05], "variable": "z^-1"},
            {"transfer": f"({b} - {a} z^-1)/(1 - {a}*z^(-1) + 0.05z\u207b\u00b2)"},
            {"transfer": f"z({b}z - {a})/(z^2 - {a} z + 0.05)"},
        ]
        return {"z": ([b, -a], [1, -a, 0.05])}, pick(random, *forms)
    if kind == "s":
        return {"s": (a, b)}, {
            "transfer": pick(random, f"(s+{a})/(s+{b})", f"1 - ({b}-{a})/({b}+s)")
        }
    pid = {"kp": a, "ti": b, "td": number(random, 0.5, 1), "n": 4}
    forms = [pid, {"kp": a, "ki": f"{a}/{b}", "kd": f"{a}*{pid['td']}", "tf": pid["td"] / 4}]
    more = pick(random, {}, {"filter": 0.3})
    more |= pick(random, {}, {"setpoint": {"p": 0.6, "d": 0.1}}) if inner else {}
    text = {"transfer": f"{a}(1 + 1/({b}s) + {pid['td']}s/(1 + {pid['td']}/4*s))"}
    return pid | more, pick(random, *(it | more for it in forms), *[text] * (not more))


@dataclass
class Case:
    """`paths` has the whole transfer function from each input to each measurement."""

    arguments: dict
    dwell: dict
    paths: list
    code: Code
    ticks: list


def random_case(random):
    timing = pick(random, "plain", "delay", "jitter", "both", "measured")
    p, m = pick(random, (1, 1), (1, 1), (2, 1), (2, 2))
    direct = pick(random, False, False, True)
    apart = p > 1 and timing in ("plain", *["delay", "jitter"] * (not direct))
    apart = apart and pick(random, True, True, False)
    most = 2 if timing == "measured" else 10
    common = int(random.integers(most))

    def late():
        return int(random.integers(most)) if apart else common

    table = [[random_lag(random, late(), direct) for _ in range(m)] for _ in range(p)]
    loop = {"plant": table[0][0].typed(random)}
    if p > 1:
        loop["plant"] = [[it.text(random) for it in row] for row in table]
    for name in ("actuator", "sensor"):
        if pick(random, False, False, True):
            poles = [] if direct else [-number(random, 15, 20)]
            block = Lag([], poles, 1.5 if direct else 17, int(random.integers(2)) * (most > 2))
            loop[name], table = block.typed(random), [[it * block for it in row] for row in table]
    method, measured = pick(random, *WEIGHTS), timing == "measured"
    kinds = ["pid", "s", *["z"] * (not measured), "series"]
    ours, typed = random_block(random, kinds)
    if p > m:
        pairs = [random_block(random, kinds, inner) for inner in (False, True)]
        ours, typed = ({"cascade": list(side)} for side in zip(*pairs, strict=True))
    time = float(PERIOD * STEP)
    typed = typed | {"sample_time": "measured" if measured else time}
    if "z" not in ours:
        typed["discretize"] = method
        if method == "tustin" and not measured and pick(random, True, False):
            typed["prewarp"], time = "1 Hz", math.tan(math.pi * time) / math.pi
    loop["controller"] = typed
    code = Code(ours, method, None if measured else time)
    return _timed(random, timing, loop, table, code)


def _timed(random, timing, loop, table, code):
    jitter = pick(random, 1, 2) * (timing in ("jitter", "both"))
    low = jitter + int(random.integers(2 if timing == "measured" else 6))
    width = pick(random, 1, 2, 3, 4) * (timing in ("delay", "both"))
    width += pick(random, 0, 1) * (timing == "measured")
    if jitter or width or pick(random, True, False):
        loop["delay"] = {"min": low * STEP, "max": (low + width) * STEP}
    loop["jitter"], dwell, intervals = jitter * STEP, {"period": PERIOD * STEP}, [PERIOD]
    if timing == "measured":
        intervals = [4, 5, 7, 8]
        listed = {"values": [it * STEP for it in intervals]}
        dwell = pick(random, listed, {"min": 4 * STEP, "max": 8 * STEP})
    elif pick(random, True, False):
        loop["misses"] = {"in_a_row": 1, "input": pick(random, "hold", "zero")}
    ticks = [
        {
            "dwell_time": pick(random, *intervals),
            "delay": low + int(random.integers(width + 1)) if "delay" in loop else None,
            "jitter": int(random.integers(-jitter, jitter + 1)) if jitter else None,
            "missed": bool(k % 2 and random.integers(2)) if "misses" in loop else None,
        }
        for k in range(8)
    ]
    return Case(loop, dwell, table, code, ticks)


def path_forms(case):
    """For each path its output, its input, how late it is, and its A, B, C and D."""
    for i, row in enumerate(case.paths):
        for j, path in enumerate(row):
            num, den = path.polynomials
            empty = np.zeros((0, 0)), np.zeros((0, 1)), np.zeros((1, 0)), np.array([num])
            yield i, j, path.late, signal.tf2ss(num, den) if path.poles else empty


def variables(case):
    """The names of the controller's variables, and how many rows each has."""
    case.code.memory = {}
    case.code.step(np.zeros((len(case.paths), 1)), 1)
    return {name: len(value) for name, value in case.code.memory.items()}


def round_map(case):
    """It starts just before the earliest moment at which the first tick may measure."""
    forms, ticks, m = [*path_forms(case)], case.ticks, len(case.paths[0])
    names, depth = variables(case), 2 + max(late for _, _, late, _ in forms)
    sizes = [*(len(it[3][0]) for it in forms), *names.values(), *[m] * (depth + 4)]
    parts = iter(np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1]))
    x = [next(parts) for _ in forms]
    case.code.memory = {name: next(parts) for name in names}
    past, sent = [next(parts) for _ in range(depth)], {k: next(parts) for k in range(-4, 0)}
    *starts, length = accumulate((it["dwell_time"] for it in ticks), initial=0)
    first = -int(case.arguments["jitter"] / STEP)
    events = []
    for k in range(-4, len(ticks) + 1):
        tick, start = ticks[k % len(ticks)], starts[k % len(ticks)] + k // len(ticks) * length
        events += [(start + (tick["jitter"] or 0), "measure", k)] * (0 <= k < len(ticks))
        events.append((start + (tick["delay"] or 0), "output", k))
    held = [
        expm(np.block([[A, B], [np.zeros((1, len(A) + 1))]]) * float(STEP))
        for *_, (A, B, _, _) in forms
    ]
    for now in range(first, first + length + 1):
        u, over = past[0], now == first + length
        for _, what, k in sorted(it for it in events if it[0] == now):
            missed = ticks[k % len(ticks)]["missed"]
            if what == "measure":
                y = np.zeros((len(case.paths), sum(sizes)))
                for (i, j, late, (_, _, C, D)), state in zip(forms, x, strict=True):
                    y[i] += (C @ state + D * past[late][j])[0]
                interval = float(ticks[k - 1]["dwell_time"] * STEP)
                sent[k] = 0 * u if missed else case.code.step(y, interval)
            elif k in sent and not (missed and case.arguments["misses"]["input"] == "hold"):
                u = sent[k]
        if not over:
            past = [u, *past[:-1]]
            pairs = zip(forms, held, x, strict=True)
            x = [(E @ np.vstack([it, past[late][j]]))[:-1] for (_, j, late, _), E, it in pairs]
    last = [sent[k] for k in range(len(ticks) - 4, len(ticks))]
    return np.vstack([*x, *(case.code.memory[name] for name in names), *past, *last])


def by_hand(case):
    """The same loop in state space, with its dead time in the delay; None if that cannot be."""
    forms, names = [*path_forms(case)], variables(case)
    p, m, lates = len(case.paths), len(case.paths[0]), {late for _, _, late, _ in forms}
    if len(lates) > 1 or case.code.time is None or any(it[3][3].any() for it in forms):
        return None
    plant = {
        "A": block_diag(*(it[3][0] for it in forms)),
        "B": np.vstack([B @ np.eye(m)[[j]] for _, j, _, (_, B, _, _) in forms]),
        "C": np.hstack([np.eye(p)[:, [i]] @ C for i, _, _, (_, _, C, _) in forms]),
    }
    n = sum(names.values())
    *rows, e = np.split(np.eye(n + p), np.cumsum([*names.values()]))
    case.code.memory = dict(zip(names, rows, strict=True))
    u = case.code.step(-e, None)
    moved = np.vstack([case.code.memory[name] for name in names])
    law = {"A": moved[:, :n], "B": moved[:, n:], "C": u[:, :n], "D": u[:, n:]}
    late, delay = lates.pop() * STEP, case.arguments.get("delay", {"min": 0, "max": 0})
    kept = {name: case.arguments.get(name) for name in ("jitter", "misses")}
    delay = {end: time + late for end, time in delay.items()}
    return kept | {"plant": plant, "controller": law, "sample_time": PERIOD * STEP, "delay": delay}

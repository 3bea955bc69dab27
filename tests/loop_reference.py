"""Random loops, and their simulation tick by tick with scipy. It shares no code with impdwell."""

from fractions import Fraction as F

import numpy as np
from scipy import signal
from scipy.linalg import block_diag, expm

SCIPY_METHODS = {"tustin": "bilinear", "zoh": "zoh", "euler": "euler", "backward": "backward_diff"}
PERIOD = F(1, 5)


def random_loop(random):
    """The arguments of `impdwell.loop`, and those of `impdwell.dwell_time`."""

    def pick(*options):
        return options[random.integers(len(options))]

    def numbers(*shape):
        return (random.uniform(0.2, 1, shape) * random.choice([-1, 1], shape)).round(2).tolist()

    timing = pick("period", "period", "period", "range", "values", "discrete")
    form = pick("K", "pid", "num", "A")
    m, p = (1, 1) if form == "num" else random.integers(1, 3, 2)
    plant = {"A": numbers(3, 3), "B": numbers(3, m), "C": numbers(p, 3)}
    if m == p == 1 and pick(True, False):
        plant = {"num": numbers(2), "den": numbers(4)}
    controller = {
        "K": {"K": numbers(m, p)},
        "pid": {"kp": numbers(m, p), "ki": numbers(m, p), "kd": numbers(m, p), "tf": 0.3},
        "num": {"num": numbers(pick(2, 3)), "den": numbers(3)},
        "A": {"A": numbers(2, 2), "B": numbers(2, p), "C": numbers(m, 2), "D": numbers(m, p)},
    }[form]
    method, periodic = pick(*SCIPY_METHODS), timing in ("period", "discrete")
    controller |= pick(
        {},
        {"sample_time": PERIOD},
        {"sample_time": PERIOD, "discretize": method},
        {"discretize": method} if periodic else {},
    )
    loop = {"plant": plant, "controller": controller, "feedback": pick("negative", "positive")}
    tenth, samples = PERIOD / 10, pick(0, 0, 1, 2)
    jitter = tenth * pick(0, 1, 3, 5) * (timing == "period")
    if timing == "discrete":
        plant["sample_time"] = PERIOD
        low, width = PERIOD * pick(0, 1), PERIOD * pick(0, 1)
    elif periodic:
        low, width = tenth * int(random.integers(25)), tenth * pick(0, 2, 7, 9, 10)
        low = low if samples else max(low, jitter)
    else:
        low, width = tenth * pick(0, 2), tenth * pick(0, 3, 8)
    loop["jitter"] = jitter
    loop["delay"] = pick(None, *[{"min": low, "max": low + width, "samples": samples}] * 4)
    counts = pick(None, {"in_a_row": 2}, {"at_most": 1, "out_of": 3}, {"at_most": 2, "out_of": 4})
    loop["misses"] = counts and counts | {
        "input": pick("hold", "zero"),
        "job": pick("kill", "skip"),
    }
    varying = {"range": {"min": PERIOD, "max": 2 * PERIOD}, "values": {"values": [PERIOD, F(1, 3)]}}
    return loop, varying.get(timing, {"period": PERIOD})


def allows(misses, pattern):
    """Whether a pattern of missed ticks may repeat for ever."""
    m = misses.get("in_a_row", misses.get("at_most"))
    k, endless = misses.get("out_of", m + 1), list(pattern) * 12
    return all(sum(endless[i : i + k]) <= m for i in range(len(pattern)))


def random_ticks(random, loop, dwell, count):
    """Steps as a witness has them. The last few ticks are met."""

    def between(low, high, whole=False):
        share = F(int(random.integers(2))) if whole else F(int(random.integers(11)), 10)
        return low + (high - low) * share

    ticks, missed = [], []
    for k in range(count):
        times = dwell.get("values") or [dwell.get("period") or between(dwell["min"], dwell["max"])]
        tick = {"dwell_time": times[random.integers(len(times))]}
        if delay := loop["delay"]:
            tick["delay"] = between(delay["min"], delay["max"], "sample_time" in loop["plant"])
        if loop["jitter"]:
            tick["jitter"] = between(-loop["jitter"], loop["jitter"])
        if loop["misses"]:
            may = k < count - 4 and allows(loop["misses"], [*missed, True, *[False] * 4])
            missed.append(bool(may and random.random() < 0.6))
            tick["missed"] = missed[-1]
        ticks.append(tick)
    return ticks


def state_space(part):
    if "num" in part:
        return signal.tf2ss(part["num"], part["den"])
    A, B = (np.atleast_2d(np.array(part[name], float)) for name in "AB")
    C = np.atleast_2d(np.array(part.get("C", np.eye(len(A))), float))
    return A, B, C, np.atleast_2d(np.array(part.get("D", np.zeros((len(C), B.shape[1]))), float))


def running_controller(law, period):
    """A, B, C and D, and whether they are in discrete time."""
    if "K" in law:
        K = np.atleast_2d(np.array(law["K"], float))
        return np.zeros((0, 0)), np.zeros((0, K.shape[1])), np.zeros((len(K), 0)), K, True
    method = law.get("discretize", "backward" if "kp" in law and "sample_time" in law else None)
    if "kp" in law:
        kp, ki, kd = (np.atleast_2d(np.array(law[name], float)) for name in ("kp", "ki", "kd"))
        one, tf = np.eye(kp.shape[1]), law["tf"]
        B = np.vstack([one, one / tf])
        system = block_diag(0 * one, -one / tf), B, np.hstack([ki, -kd / tf]), kp + kd / tf
    else:
        system = state_space(law)
    if method:
        time = float(law.get("sample_time", period))
        system = signal.cont2discrete(system, time, SCIPY_METHODS[method])[:4]
    return *system, bool(method or "sample_time" in law)


def simulated(loop, ticks, x0, start=0):
    """The plant's state one round of ticks after `start`, from x0 then, with all else at rest."""
    (A, B, C, _), misses = state_space(loop["plant"]), loop.get("misses") or {}
    Ac, Bc, Cc, Dc, discrete = running_controller(loop["controller"], ticks[0]["dwell_time"])
    n, nc, stepped = len(A), len(Ac), "sample_time" in loop["plant"]
    instants = np.cumsum([0, *(tick["dwell_time"] for tick in ticks * 2)])
    delay, end, events = loop.get("delay"), start + instants[len(ticks)], []
    for k, tick in enumerate(ticks):
        measured = instants[k] + tick.get("jitter", 0)
        arrives = instants[k + delay.get("samples", 0)] + tick["delay"] if delay else measured
        events += [(measured, 0, k), (arrives, 1, k)] + [(instants[k], 2, k)] * stepped
    x, xc, u, e = np.array(x0, float), np.zeros(nc), np.zeros(B.shape[1]), np.zeros(len(C))
    now, outputs, waiting, newest = start, {}, None, -1
    for time, kind, k in [*sorted(it for it in events if it[0] <= end), (end, None, None)]:
        flow = np.zeros((n + nc + 1, n + nc + 1))
        if not stepped:
            flow[:n, :n], flow[:n, -1] = A, B @ u
        if not discrete:
            flow[n:-1, n:-1], flow[n:-1, -1] = Ac, Bc @ e
        whole = expm(flow * float(time - now)) @ np.concatenate([x, xc, [1]])
        x, xc, now = whole[:n], whole[n:-1], time
        if kind == 0:
            error = C @ x * (1 if loop.get("feedback") == "positive" else -1)
            if ticks[k].get("missed"):
                waiting = error if waiting is None and misses.get("job") == "skip" else waiting
                continue
            e, waiting = error if waiting is None else waiting, None
            outputs[k] = Cc @ xc + Dc @ e
            xc = Ac @ xc + Bc @ e if discrete else xc
        elif kind == 1 and k > newest and (k in outputs or misses.get("input") == "zero"):
            u, newest = outputs.get(k, 0 * u), k
        elif kind == 2:
            x = A @ x + B @ u
    return x


def growth_a_round(loop, cycle, rounds=60):
    """How much a witness's cycle, as JSON has it, enlarges the plant's state in the long run."""
    ticks = [step for step in cycle for _ in range(step["repeat"])]
    n = len(state_space(loop["plant"])[0])

    def size(count):
        return np.linalg.norm([simulated(loop, ticks * count, x0, -1e-9) for x0 in np.eye(n)])

    return (size(2 * rounds) / size(rounds)) ** (1 / rounds)

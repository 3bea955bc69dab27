"""Seeded random digital loops: a common plant, a PID tuned by a rule, and one fault of timing."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import expm
from scipy.signal import ss2tf, tf2ss

TIMINGS = ("delay", "varying delay", "jitter", "misses", "tolerance", "dead time")


def _short(x: float) -> float:
    return float(f"{x:.3g}")


@dataclass(frozen=True)
class Loop:
    """The plant is k exp(-dead_time s) / den(s). `delay` is the longest."""

    timing: str
    k: float
    den: list[float]
    pid: dict[str, float]
    period: float
    delay: float
    dead_time: float

    def file(self) -> dict[str, Any]:
        faults: dict[str, dict[str, Any]] = {
            "varying delay": {"delay": {"min": _short(self.delay / 4), "max": self.delay}},
            "jitter": {"jitter": _short(self.delay / 4)},
            "misses": {"misses": {"in_a_row": 1}},
        }
        system = {
            "type": "loop",
            "plant": {"num": ["k"], "den": self.den, "dead_time": self.dead_time},
            "controller": {**self.pid, "sample_time": self.period},
            "delay": self.delay,
        }
        k = {"value": self.k, "tolerance": "15%"} if self.timing == "tolerance" else self.k
        return {"parameters": {"k": k}, "system": system | faults.get(self.timing, {})}

    def grows_at(self, row: str, value: float | None) -> bool:
        """Whether a constant timing grows that this proved value of a row of `margins` covers."""
        if value is None:
            return False
        period, delay, gain = self.period, self.delay, 1.0
        if row == "period":
            period = value
        elif row in ("delay", "added_delay"):
            delay = value + (self.delay if row == "added_delay" else 0)
        elif row in ("gain", "least_gain"):
            gain = value
        rate = value if row == "decay_rate" else 0
        return bool(self.radius(period, delay, gain) * np.exp(rate * period) > 1 + 1e-9)

    def radius(self, period: float, delay: float, gain: float) -> float:
        """Of the closed loop's poles, by the modified z-transform."""
        A, B, C, _ = tf2ss([gain * self.k], self.den)
        n, (samples, rest) = len(A), divmod(delay + self.dead_time, period)
        flow = np.block([[A, B], [np.zeros((1, n + 1))]])
        whole, late = expm(flow * period)[:n], expm(flow * (period - rest))[:n]
        (new,), poles = ss2tf(whole[:, :n], late[:, n:], C, 0)
        (old,), _ = ss2tf(whole[:, :n], whole[:, n:] - late[:, n:], C, 0)
        num = np.polyadd(np.append(new, 0), old)
        den = np.append(poles, np.zeros(int(samples) + 1))
        p, i, d = self.pid["kp"], self.pid["ki"] * self.period, self.pid["kd"] / self.period
        closed = np.polyadd(
            np.polymul(den, [1, -1, 0]), np.polymul(num, [p + i + d, -p - 2 * d, d])
        )
        return float(np.abs(np.roots(closed)).max())


def drawn(seed: int, index: int) -> Loop:
    """Each plant meets each timing once in 24. The loop's gain crosses 1 near w rad/s."""
    random = np.random.default_rng([seed, index])
    w, k = 10 ** random.uniform(-1, 2), _short(10 ** random.uniform(-1, 1))
    slow, fast = random.uniform(2, 8) / w, random.uniform(0.1, 0.4) / w
    damping = random.uniform(0.05, 0.4)
    plants = [  # den, and k times (kp, ki, kd)
        ([slow * fast, slow + fast, 1], (w * slow, w, 0)),  # two lags under PI
        ([slow, 1, 0], (0.4 * w * w * slow, 0.04 * w**3 * slow, w * slow)),  # a servo under PID
        ([slow**2, 2 * damping * slow, 1], (0.3 * (w * slow) ** 2, w, w * slow**2)),  # a resonance
        ([slow, -1], (1 + w * slow, 0.15 * w * w * slow, 0)),  # an unstable pole under PI
    ]
    den, gains = plants[index // len(TIMINGS) % len(plants)]
    pid = {name: _short(it / k) for name, it in zip(("kp", "ki", "kd"), gains, strict=True)}
    timing, period = TIMINGS[index % len(TIMINGS)], _short(random.uniform(0.04, 0.15) / w)
    delay = _short(period * random.uniform(0.2, 0.9))
    dead_time = _short(random.uniform(0.1, 0.3) / w) if timing == "dead time" else 0
    return Loop(timing, k, [_short(it) for it in den], pid, period, delay, dead_time)

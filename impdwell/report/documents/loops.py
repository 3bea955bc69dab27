"""A loop, its timing and its witnesses, in an engineer's words. Times are taken as seconds."""

from collections.abc import Sequence
from fractions import Fraction

from impdwell.model.evidence.steps import Step
from impdwell.model.evidence.witness import Witness
from impdwell.model.exact.matrices import Matrix, is_zero
from impdwell.model.exact.numbers import exact_text, rounded
from impdwell.model.exact.times import in_unit, time_text, unit_for
from impdwell.model.loops.controller import is_discrete, lag_of_numerator, running_form
from impdwell.model.loops.system import LoopSystem
from impdwell.model.systems.dwell import DwellTime

MOST_TICKS = 6
_FORMS = {
    "K": "a gain",
    "kp": "a PID",
    "num": "a transfer function",
    "A": "a state-space controller",
}
_TERMS = {"": "a gain", "P": "a gain", "I": "an integrator", "D": "a derivative"}
_TERMS |= {"PI": "a PI controller", "PD": "a PD controller", "ID": "a PID without its P term"}


def listed(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def loop_words(loop: LoopSystem) -> str:
    plant, law = loop.plant, loop.controller
    states = f"{plant.states} state{'s' * (plant.states > 1)}"
    form = next((words for key, words in _FORMS.items() if key in law.gains), "no controller")
    if "kp" in law.gains:
        terms = (name[1].upper() for name in ("kp", "ki", "kd") if not is_zero(law.gains[name]))
        form = _TERMS.get("".join(terms), form)
    if form == "a gain" or not law.gains:
        runs = ""
    elif is_discrete(law):
        method = law.discretize or ("backward" if "kp" in law.gains else None)
        time = f"for {time_text(law.sample_time)}" if law.sample_time else "for the period"
        if lag := lag_of_numerator(law):
            time += f", {lag} sample{'s' * (lag > 1)} late"
        runs = f" ({method}, {time})" if method else f" (in z, {time})"
    elif "num" in law.gains and len(law.gains["den"][0]) == 1:
        form, runs = "a gain", ""
    else:
        runs = " (integrated over each interval)"
    sign = "e = -y" if loop.feedback == "negative" else "e = +y"
    kind = "discrete-time plant" if plant.sample_time else "plant"
    return f"Loop of a {kind} of {states} and {form}{runs}; {loop.feedback} feedback, {sign}"


def timing_words(loop: LoopSystem, dwell: DwellTime) -> str:
    if dwell.periodic:
        parts = [f"a period of {time_text(dwell.min)}"]
    elif dwell.values:
        parts = [f"intervals of {' or '.join(map(time_text, dwell.values))}"]
    elif dwell.max is None:
        parts = [
            f"intervals of at least {time_text(dwell.min)}" + ", each finite" * (not dwell.may_last)
        ]
    else:
        parts = [f"intervals of {_span(dwell.min, dwell.max)}"]
    if delay := loop.delay:
        whole = [f"{delay.samples} sample{'s' * (delay.samples > 1)}"] * bool(delay.samples)
        rest = [_span(delay.min, delay.max)] * bool(delay.max or not whole)
        parts.append(f"a delay of {' plus '.join(whole + rest)}")
    if loop.jitter:
        parts.append(f"jitter of up to {time_text(loop.jitter)}")
    if misses := loop.misses:
        count = f"of {misses.out_of} deadlines missed" if misses.out_of else "missed in a row"
        parts.append(f"at most {misses.at_most} {count} ({misses.input}, {misses.job})")
    return listed(parts)


def _span(low: Fraction, high: Fraction) -> str:
    return (
        time_text(high) if low == high else f"{in_unit(low, unit_for(high))} to {time_text(high)}"
    )


def tick_words(witness: Witness) -> str:
    """Such as "delays of 0.2 and 0.6 ms in turn: grows 1.15 % every 2 ms"."""
    ticks, parts = witness.cycle[:MOST_TICKS], []
    for noun, field in (("interval", "dwell_time"), ("delay", "delay"), ("jitter", "jitter")):
        times = [getattr(tick, field) for tick in witness.cycle]
        if not any(times) or (noun == "interval" and len(set(times)) == 1 and _is_timed(ticks[0])):
            continue
        unit = unit_for(max(map(abs, times)))
        if len(set(times)) == 1:
            parts.append(f"a constant {noun} of {in_unit(times[0], unit)} {unit}")
        else:
            shown = [_repeated(in_unit(getattr(tick, field), unit), tick) for tick in ticks]
            parts.append(f"{noun}s of {listed(shown)} {unit} in turn")
    if any(tick.missed for tick in witness.cycle):
        shown = [_repeated("missed" if tick.missed else "met", tick) for tick in ticks]
        parts.append(f"deadlines {listed(shown)} in turn")
    elif ticks[0].missed is not None:
        parts.append("no deadline missed")
    more = len(witness.cycle) - len(ticks)
    text = ", and ".join(parts) + f", then {more} more steps (see --json)" * bool(more)
    text = text or f"a constant interval of {time_text(ticks[0].dwell_time)}"
    round_time = time_text(rounded(sum(it.dwell_time * it.repeat for it in witness.cycle), 6))
    if witness.spectral_radius == 1:
        return f"{text}: does not decay, as a pole lies exactly on the unit circle"
    verb = (
        f"falls behind the decay rate {exact_text(witness.decay_rate)} by"
        if witness.decay_rate
        else "grows"
    )
    return f"{text}: {verb} {_growth(witness.spectral_radius)} every {round_time}"


def _is_timed(tick: Step) -> bool:
    return any(value is not None for value in (tick.delay, tick.jitter, tick.missed))


def _repeated(text: str, tick: Step) -> str:
    return text + f" ({tick.repeat} times)" * (tick.repeat > 1)


def _growth(radius: float) -> str:
    if radius >= 10:
        return f"{radius:.3g}-fold" if radius < 1e300 else "beyond all measure"
    if radius < 1 + 1e-6:
        return "less than 0.0001 %"
    return f"{exact_text(rounded(100 * (radius - 1), 3))} %"


def rounded_controller(loop: LoopSystem, dwell: DwellTime) -> dict[str, Matrix]:
    """The coefficients that run, where a zero-order hold has made them by rounding."""
    if loop.controller.discretize != "zoh" or "K" in loop.controller.gains:
        return {}
    form = running_form(loop.controller, dwell.min if dwell.periodic else None)
    return dict(vars(form)) if form.A else {}

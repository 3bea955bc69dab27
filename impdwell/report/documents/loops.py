"""A loop, its timing and its witnesses, in an engineer's words. Times are taken as seconds."""

from collections.abc import Sequence
from fractions import Fraction

from impdwell.model.evidence.steps import Step
from impdwell.model.evidence.witness import Witness
from impdwell.model.exact.matrices import Matrix, is_zero
from impdwell.model.exact.numbers import exact_text, rounded
from impdwell.model.exact.times import in_unit, time_text, unit_for
from impdwell.model.loops.controller import (
    Pid,
    is_discrete,
    lag_of_numerator,
    method_of,
    running_form,
)
from impdwell.model.loops.system import Delay, LoopController, LoopSystem
from impdwell.model.systems.dwell import DwellTime

MOST_TICKS = 6
_FORMS = {"K": "a gain", "A": "a state-space controller"}
_TERMS = {"": "a gain", "P": "a gain", "I": "an integrator", "D": "a derivative"}
_TERMS |= {"PI": "a PI controller", "PD": "a PD controller", "ID": "a PID without its P term"}


def listed(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def loop_words(loop: LoopSystem) -> str:
    plant, law = loop.plant, loop.controller
    kind = "discrete-time plant" if plant.sample_time else "plant"
    kind = (
        f"{kind} of {plant.states} state{'s' * (plant.states > 1)}"
        if plant.states
        else f"static {kind}"
    )
    others = [name for name in plant.blocks if name != "plant"]
    kind += f" (with its {' and '.join(others)})" * bool(others)
    form = _form_words(law)
    runs = "" if form == "a gain" or not law.is_given else f" ({_running_words(law)})"
    sign = "e = -y" if loop.feedback == "negative" else "e = +y"
    return f"Loop of a {kind} and {form}{runs}; {loop.feedback} feedback, {sign}"


def _form_words(law: LoopController) -> str:
    if law.blocks:
        return f"a {'series' if law.series else 'cascade'} of {len(law.blocks)} blocks"
    if "kp" in law.gains:
        pid = Pid.of(law.gains)
        terms = "".join(
            it for it, M in zip("PID", (pid.kp, pid.ki, pid.kd), strict=True) if not is_zero(M)
        )
        return "a filtered gain" if pid.filter and terms == "P" else _TERMS.get(terms, "a PID")
    if entries := [it for row in law.table for it in row]:
        moves = any(it.above.degree or it.below.degree for it in entries)
        return "a transfer function" if moves else "a gain"
    return next((words for key, words in _FORMS.items() if key in law.gains), "no controller")


def _running_words(law: LoopController) -> str:
    if not is_discrete(law):
        return "integrated over each interval"
    time = f"for {time_text(law.sample_time)}" if law.sample_time else "for the period"
    time = "for each measured interval" if law.measured else time
    if lag := lag_of_numerator(law):
        time += f", {lag} sample{'s' * (lag > 1)} late"
    return time if law.blocks else f"{method_of(law) or 'in z'}, {time}"


def timing_words(loop: LoopSystem, dwell: DwellTime) -> str:
    if dwell.periodic:
        parts = [f"a period of {time_text(dwell.min)}"]
    elif dwell.mean:
        parts = [f"exponential intervals with a mean of {time_text(dwell.mean)}"]
    elif dwell.distribution:
        parts = [f"intervals {_drawn(dwell)}"]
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
        rest = [f"a time {_drawn(delay)}"] if delay.distribution else rest
        newest = " (the newest output wins)" * (dwell.periodic and loop.overtakes(dwell.min))
        said = f"a delay of {' plus '.join(whole + rest)}{newest}"
        parts.append(said.replace("a delay of a time", "a delay"))
    if loop.jitter:
        parts.append(f"jitter of up to {time_text(loop.jitter)}")
    if (misses := loop.misses) and misses.probability is not None:
        odds = f"{exact_text(100 * misses.probability)} %"
        if misses.after_a_miss is not None:
            odds += f", or {exact_text(100 * misses.after_a_miss)} % after a miss"
        parts.append(f"misses with a probability of {odds} ({misses.input}, {misses.job})")
    elif misses:
        count = f"of {misses.out_of} deadlines missed" if misses.out_of else "missed in a row"
        parts.append(f"at most {misses.at_most} {count} ({misses.input}, {misses.job})")
    return listed(parts + [f"a gain factor of {exact_text(loop.gain)}"] * (loop.gain != 1))


def _drawn(time: Delay | DwellTime) -> str:
    high = time.max or time.min
    span = f"{in_unit(time.min, unit_for(high))} to {time_text(high)}"
    if not time.values:
        return f"drawn uniformly from {span}"
    if len(time.values) > MOST_TICKS:
        return f"drawn from {len(time.values)} weighted values of {span}"
    odds = ":".join(map(exact_text, time.weights))
    return f"drawn from {listed([*map(time_text, time.values)])} with weights {odds}"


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
    if witness.frequency is not None:
        text += f", at {float(witness.frequency):.4g} rad/s" * bool(witness.frequency)
    elif witness.spectral_radius == 1:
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
    """The coefficients that run, where a zero-order hold or prewarping has rounded them."""
    blocks = (it for it in loop.controller.leaves if it.is_given and "K" not in it.gains)
    if not any(it.discretize == "zoh" or it.prewarp for it in blocks):
        return {}
    form = running_form(loop.controller, dwell.min if dwell.periodic else None)
    return dict(vars(form)) if form.A else {}

"""A transfer function as MATLAB, Octave and python-control print it, with its line of dashes."""

import re

from impdwell.model.errors import ProblemError

# What stands before the dashes is a factor, such as a dead time, or Octave's name of the output.
# A factor with no * needs two dashes after it, as one could be a minus.
_DASH = "[-\u2500\u2014]"
BAR = re.compile(
    rf"(?:(?:\w+: *)?(?:(?P<factor>[^*]\S*) *\* *)?|(?P<bare>[^\s:]*[\w)]) *{_DASH}){_DASH}+"
)
_SAMPLE_TIME = re.compile(r"(?:Sampl(?:e|ing) time:|dt =) *(\S+) *(\w*)")
_CHANNEL = re.compile(r"(?:From input|Input \d+ to output).*")
REMARK = re.compile(
    r">>.*|\w+ *=|<TransferFunction>.*|(?:In|Out)puts \(\d+\):.*|Transfer function.*|Name:.*"
    r"|(?:Continuous|Discrete)-time .*|Model Properties|Static gain\.|Zero/pole/gain:"
    rf"|{_SAMPLE_TIME.pattern}|{_CHANNEL.pattern}"
)
_UNITS = {"": "", "s": "", "seconds": "", "milliseconds": " ms"}


def is_display(text: str) -> bool:
    return any(BAR.fullmatch(line.strip()) for line in text.strip().split("\n")[1:-1])


def on_one_line(text: str) -> tuple[str, str | None]:
    """The function, and the sample time if the display names one."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    timing = next(filter(None, map(_SAMPLE_TIME.fullmatch, lines)), None)
    step = None
    if timing and timing[1] not in ("True", "None", "unspecified", "0"):
        step = timing[1] + _UNITS.get(timing[2], f" {timing[2]}")
    lines = [line for line in lines if not REMARK.fullmatch(line)]
    bars = [(k, bar) for k, line in enumerate(lines) if (bar := BAR.fullmatch(line))]
    if len(bars) > 1 or any(re.match(r"\d+:", line) for line in lines):
        raise ProblemError(
            "this display has several transfer functions; write them as a list of rows of texts"
        )
    if not bars or len(lines) < 3:
        return re.sub(r"^\w+(\([sz]\))? *= *|;$", "", " ".join(lines)), step
    k, bar = bars[0]
    lines = [re.sub(r"(\de-\d\d+) s", r"\1*s", line) for line in lines]  # printed, so no dead time
    factor = f"{before} * " if (before := bar["factor"] or bar["bare"]) else ""
    return f"{factor}({' '.join(lines[:k])})/({' '.join(lines[k + 1 :])})", step

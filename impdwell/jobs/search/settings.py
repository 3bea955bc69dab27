"""All the numbers that steer the search.

Seconds are those of the work clock, which counts sizes and no time, so that results repeat.
Digits are those that the two ends of a bracket share.
"""

from fractions import Fraction

# What an answer may cost
BUDGET = 25.0  # seconds of one search, after every bracket has its first two values
PRICE = 12.0  # seconds that a digit is worth
HIGH_EFFORT = 20.0  # the factor on both under `effort: high`
FIRST_STEPS = 30.0, 10.0  # in a slow problem, the price and the budget are so many first steps
PATIENCE = 4.0  # a move is abandoned past its worth, and so many times its expected cost
TABLE_WEIGHT = 0.16  # the share of the price and of the budget that a table of bounds gets

# What an answer is worth
FINE_GAP = 1e-3  # below it, each further digit is worth a tenth of the one before
WIDE_GAP = 0.02  # above it, a digit is worth more in proportion to the digits that are open
FIRST_PROOF = 4.0  # digits for a verdict, for the first proof of a bound, or for no limit at all
LOOSE_END = 0.02  # with no failing value, a method's own limit stands in for one, this far out
STRETCH = 3.0  # digits for proving all the constant values on the way to a bound

# The proved side
CHANCE = 0.5  # that an attempt succeeds, before anything is known
MOST_DOUBT = 3  # that of a new method is divided by the number that have failed, up to this
PARDONS = 3  # solves of a method that may stall inside a bracket, without narrowing it
STRIDE = 1.5  # digits to try for at once where that is dear, and the fewest for a first try
EASY_SHARES = (0.5, 0.05)  # of the way to the failing value, tried while nothing is proved
SHORTER = (0.5, 0.25, 0.1)  # shares of the way to a value that is too dear to try
LEAP = 4.0  # the factor on a proved value while none fails, and on a stretch that was too long
CLEAR_MARGIN = 1e-7  # a solver's margin beyond this, either way, is more than its noise

# The failing side
SCAN_RANGES = 2.0  # the factor between the values of a scan, where each holds those before it
SCAN_CONSTANTS = 1.2  # the same for constant values, among which growth may come and go
FAR = 1e3  # times the problem's own scale: where a scan ends
MOST_IN_A_ROW = 64  # misses, at which a search stops
MOST_PROBABILITY = Fraction(999, 1000)  # of a miss, likewise
MOST_SAMPLES = 30  # of delay, likewise, where each sample is a state
MOST_GAIN = 10**4  # the factor on the input, or its inverse, likewise
MOST_TOLERANCES = 100  # times the ranges of the parameters, likewise
HALVINGS = 8  # of the last step of a scan, where the problem cannot be stated beyond it
PROBES = (0.003, 0.05, 0.4, 1.0)  # shares of the way back, at which a growing cycle is tried
BEYOND = (1.05, 1.5, 4.0, 30.0)  # times an unproved value: where to look while none fails
ROUNDING = 1e-10  # an excess within this of 0 is on the edge, and no place to start from
STARTS = (1.2, 1.5, 2, 3, 5, 8, 13, 20, 50, 100, 1e3, 1e4)  # factors to a stable constant value

# Performance
STABILITY_SHARE = 0.4  # of the budget, for the verdict that comes before the measures
MEASURES_SHARE = 0.6  # and for the measures
MEASURE_WEIGHT = 0.15  # of a digit of a measure, against one of a single bound
REQUIREMENTS_GAP = 0.002  # what a bound on a measure leaves open in any case

# Stability
STRIDE_BY_CELLS = 1.0  # digits at once, where the ranges of parameters need ever more cells
A_PARAMETER = 3.0  # the factor on the cost of an attempt for each that has a range, at first
LONG_DELAY = 12  # periods, beyond which the frequency response is cheaper than a function
MOST_CELLS = 6_000
WAVE = 8  # cells that are tried side by side, the least promising first
OTHER_CORNERS = 4  # of the parameters' ranges, at which cycles are looked for too
WIDTH = {"normal": 1, "high": 3}  # the factor on the starts of a search for cycles
# For each search for cycles: its cost in glances at the simplest ones, the share of the gap that
# it promises, and the shares of the gap inside the failing value at which it looks.
HUNTS = {
    "growing": (20, 0.15, (0.0,)),
    "known": (3, 0.1, (0.0,)),
    "long": (60, 0.04, (0.05,)),  # a long cycle must gain something, to be worth its length
    "resonant": (5, 0.03, (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)),
    "corners": (30, 0.1, (0.0,)),
    "inside": (50, 0.02, (0.0,)),
}

"""The commented starter files that `impdwell init` writes."""

_IMPULSIVE = """\
# An impulsive system: x' = A x between jumps, and x+ = J x + Bd ud at each jump.
#   impdwell analyze                is it stable for these dwell times?
#   impdwell bisect --bound both    for which range is it?
#   impdwell synthesize             design a gain
name: My impulsive system
system:
  type: impulsive
  A: [[-1, 0.1], [0, 1.2]]          # MATLAB's [-1 0.1; 0 1.2] works too
  J: [[1.2, 0], [0, 1]]             # and so does {file: plant.mat, variable: J}
  Bd: [[0], [1]]                    # optional: an input at the jumps
  Kd: [[0, -0.5]]                   # its gain, ud = +Kd x
  # Bc: [[0], [1]]                  # an input to the flow, x' = A x + Bc uc, with uc = +Kc x
dwell_time: {min: 0.2, max: 0.5}    # or {period: T}, {min: T}, {max: T}
redesign: true                      # synthesize replaces given gains, not only missing ones
"""
_SAMPLED = """\
# A sampled-data loop: x' = A x + B u, where u = +K1 x(t_k) is held until the next sample.
#   impdwell analyze                is it stable for these sampling intervals?
#   impdwell bisect --bound tmax    how long may they get?
#   impdwell synthesize             design a gain
name: My sampled-data loop
system:
  type: sampled-data
  A: [[0, 1], [0, -0.1]]            # MATLAB's [0 1; 0 -0.1] works too
  B: [[0], [0.1]]                   # and so does {file: plant.mat, variable: B}
  K1: [[-3.75, -11.5]]              # for a gain from lqr or place, write -K
dwell_time: {min: 0.001, max: 1.5}  # or {period: T}, {max: T}
redesign: true                      # synthesize replaces given gains, not only missing ones
"""
_SWITCHED = """\
# A switched system: x' = A x in each mode, and any mode may follow any other.
#   impdwell analyze                is it stable for these dwell times?
#   impdwell bisect --bound tmin    how fast may it switch?
name: My switched system
system:
  type: switched
  modes:
    - name: stiff
      A: [[0, 1], [-10, -1]]        # MATLAB's [0 1; -10 -1] works too
      # J: [[1, 0], [0, 0.5]]       # a reset on entering the mode
    - name: soft
      A: [[0, 1], [-0.1, -0.5]]
      # dwell_time: {min: 4}        # a mode's own dwell time wins
dwell_time: {min: 3}                # or {min: T, max: T}, {max: T}, {period: T}
"""
_LOOP = """\
# A plant under a digital controller. At each tick it measures e = -y, and its output is held.
#   impdwell analyze                is it stable with this timing?
#   impdwell margins                how much period, delay, jitter and overrun can it take?
#   impdwell performance            how large can overshoot and settling time get?
#   impdwell synthesize --redesign  tune the controller
name: My loop
system:
  type: loop
  plant: 2/((s + 1)(s + 2))         # a dead time is exp(-0.1*s); or {A: ..., B: ..., C: ...}
  # sensor: 1/(0.02*s + 1)          # an actuator is written the same way
  controller: {kp: 3, ti: 1.5, td: 0.1, discretize: backward}  # or {kp, ki, kd}, or {transfer: ...}
  delay: {min: 10 ms, max: 40 ms}   # or a constant one: 25 ms, or {samples: 1}
  # jitter: 5 ms                    # each measurement is up to this early or late
  # misses: {at_most: 1, out_of: 5} # deadlines; or {in_a_row: 2}, or {probability: 2%}
sampling: {period: 100 ms}          # or {min: T, max: T}
"""
_COMMON = """
# An uncertain matrix, which may vary in time:  A: {vertices: [M1, M2]}
# requirements: {overshoot: 20%}    # limits for `performance` and `synthesize`
# decay_rate: 0.1                   # ask for decay like exp(-0.1 t)

expect:                             # what `impdwell check` holds this file to
  - {run: analyze, verdict: stable}
"""
STARTERS = {
    "impulsive": _IMPULSIVE + _COMMON,
    "sampled-data": _SAMPLED + _COMMON,
    "switched": _SWITCHED + _COMMON,
    "loop": _LOOP + _COMMON,
}

"""The commented starter files that `impdwell init` writes."""

_IMPULSIVE = """\
# An impulsive system: x' = A x between jumps, and x+ = J x at each jump.
#   impdwell analyze                is it stable for these dwell times?
#   impdwell bisect --bound both    for which range is it?
name: My impulsive system
system:
  type: impulsive
  A: [[-1, 0.1], [0, 1.2]]          # MATLAB's [-1 0.1; 0 1.2] works too
  J: [[1.2, 0], [0, 0.5]]           # and so does {file: plant.mat, variable: J}
  # With an input matrix and no gain, `impdwell synthesize` designs the gain:
  # Bc: [[0], [1]]                  # x' = A x + Bc uc,  uc = +Kc x
  # Bd: [[1], [0]]                  # x+ = J x + Bd ud,  ud = +Kd x
dwell_time: {min: 0.2, max: 0.5}    # or {period: T}, {min: T}, {max: T}
"""
_SAMPLED = """\
# A sampled-data loop: x' = A x + B u, where u = +K1 x(t_k) is held until the next sample.
#   impdwell analyze                is it stable for these sampling intervals?
#   impdwell bisect --bound tmax    how long may they get?
#   impdwell synthesize             with the K1 line removed: design the gain
name: My sampled-data loop
system:
  type: sampled-data
  A: [[0, 1], [0, -0.1]]            # MATLAB's [0 1; 0 -0.1] works too
  B: [[0], [0.1]]                   # and so does {file: plant.mat, variable: B}
  K1: [[-3.75, -11.5]]              # for a gain from lqr or place, write -K
dwell_time: {min: 0.001, max: 1.5}  # or {period: T}, {max: T}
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
_COMMON = """
# An uncertain matrix, which may vary in time:  A: {vertices: [M1, M2]}
# decay_rate: 0.1                   # ask for decay like exp(-0.1 t)

expect:                             # what `impdwell check` holds this file to
  - {run: analyze, verdict: stable}
"""
STARTERS = {
    "impulsive": _IMPULSIVE + _COMMON,
    "sampled-data": _SAMPLED + _COMMON,
    "switched": _SWITCHED + _COMMON,
}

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

# An uncertain matrix, which may vary in time:  A: {vertices: [M1, M2]}
# decay_rate: 0.1                   # ask for decay like exp(-0.1 t)

expect:                             # what `impdwell check` holds this file to
  - {run: analyze, verdict: stable}

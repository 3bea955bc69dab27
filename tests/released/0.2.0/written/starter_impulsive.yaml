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

# An uncertain matrix, which may vary in time:  A: {vertices: [M1, M2]}
# decay_rate: 0.1                   # ask for decay like exp(-0.1 t)

expect:                             # what `impdwell check` holds this file to
  - {run: analyze, verdict: stable}

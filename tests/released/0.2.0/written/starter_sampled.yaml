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

# An uncertain matrix, which may vary in time:  A: {vertices: [M1, M2]}
# decay_rate: 0.1                   # ask for decay like exp(-0.1 t)

expect:                             # what `impdwell check` holds this file to
  - {run: analyze, verdict: stable}

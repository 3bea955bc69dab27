# A plant under a digital controller. At each tick it measures e = -y, and its output is held.
#   impdwell analyze                is it stable with this timing?
#   impdwell margins                how much period, delay, jitter and overrun can it take?
name: My loop
system:
  type: loop
  plant: {num: [2], den: [1, 3, 2]} # or {A: ..., B: ..., C: ...}
  controller: {kp: 3, ki: 2, kd: 0.3, discretize: backward}    # or {K}, {num, den}, {A, B, C, D}
  delay: {min: 10 ms, max: 40 ms}   # or a constant one: 25 ms, or {samples: 1}
  # jitter: 5 ms                    # each measurement is up to this early or late
  # misses: {at_most: 1, out_of: 5} # deadlines; or {in_a_row: 2}
sampling: {period: 100 ms}          # or {min: T, max: T}

# An uncertain matrix, which may vary in time:  A: {vertices: [M1, M2]}
# decay_rate: 0.1                   # ask for decay like exp(-0.1 t)

expect:                             # what `impdwell check` holds this file to
  - {run: analyze, verdict: stable}

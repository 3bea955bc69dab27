# A closed loop from `impdwell synthesize`; the gains act as u = +Kx.
# Its proved decay rate is 0.007.
name: "Robust sampled-data design, delta = 5, up to 10"
source: "Briat, Automatica 49 (2013), Example 6, Table 5"
system:
  type: sampled-data
  A:
    vertices:
      - [[0, 1], [0, -0.1]]
      - [[0, 5], [0, -0.5]]
  B: [[0], [0.1]]
  K1: [[-0.01, -0.1]]
  K2: [[0]]
dwell_time: {min: 0.001, max: 10}

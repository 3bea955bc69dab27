# A closed loop from `impdwell synthesize`; the gains act as u = +Kx.
# Its proved decay rate is 0.007.
name: "Sampled-data design up to 10"
source: "Briat, Automatica 49 (2013), Example 4, Table 4"
system:
  type: sampled-data
  A: [[0, 1], [0, -0.1]]
  B: [[0], [0.1]]
  K1: [[-0.01, -0.1]]
  K2: [[0]]
dwell_time: {min: 0.001, max: 10}

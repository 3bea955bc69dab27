# A closed loop from `impdwell synthesize`; the gains act as u = +Kx.
# Its proved decay rate is 0.5.
name: "Stabilization under minimum dwell time"
source: "Briat, Automatica 49 (2013), Example 3"
system:
  type: impulsive
  A: [[1, 0], [1, 2]]
  J: [[1, 1], [1, 3]]
  Bc: [[1], [0]]
  Kc:
    horizon: 0.1
    U: [[[-5.93, -2.777]], [[1.893, 6.971]], [[1.59, -3.627]]]
    S:
      - [[0.431, -0.02289], [-0.02289, 0.05496]]
      - [[0.7781, -0.4283], [-0.4283, 0.04372]]
      - [[-0.2092, 0.09756], [0.09756, 0.03192]]
dwell_time: {min: 0.1}

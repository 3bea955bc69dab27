# A closed loop from `impdwell synthesize`; the gains act as u = +Kx.
# Its proved decay rate is 0.1.
system:
  type: impulsive
  A: [[1, 0], [0, -1]]
  J: [[1, 0], [0, 1]]
  Bd: [[1], [0]]
  Kd: [[-0.5, 0]]
dwell_time: {min: 0.1, max: 0.5}

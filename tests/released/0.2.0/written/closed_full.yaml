# A closed loop from `impdwell synthesize`.
# Its proved decay rate is 0.7.
system:
  type: loop
  plant:
    num: [1]
    den: [1, 1, 0]
  controller:
    A: [[0.83, 0.37, 0.21], [-0.046, 0.82, 0.53], [-0.0098, -0.051, -0.033]]
    B: [[-2.1], [-0.17], [0.041]]
    C: [[-0.4, -2.1, -1.3]]
    D: [[1.7]]
    sample_time: 0.05
  delay: 0.01
  feedback: negative
dwell_time: {period: 0.05}

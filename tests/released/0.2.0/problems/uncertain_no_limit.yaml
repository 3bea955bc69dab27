# A stable plant and a mild gain, for which every finite interval will do.
system:
  A:
    vertices:
    - - [-1.069, 1.241]
      - [-0.1144, -0.4634]
    - - [-1.072, 1.239]
      - [-0.04297, -0.5104]
  B:
  - [0.1443]
  - [-0.1914]
  K1:
  - [-0.0125, 0.2834]
  type: sampled-data
dwell_time: {min: 0.01}
expect:
  - {run: bisect, bound: tmax, proved: [1000000, .inf]}

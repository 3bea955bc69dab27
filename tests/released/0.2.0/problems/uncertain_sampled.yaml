# A frozen vertex diverges at 0.73684, and a flow that changes its vertex does so slightly sooner.
name: Sampled-data loop with two uncertain entries
system:
  type: sampled-data
  A:
    vertices:
      - [[1, 0.5], [-0.1, -1]]
      - [[1, 0.5], [0.1, -1]]
  B:
    vertices:
      - [[0.7], [-1]]
      - [[1.3], [-1]]
  K1: [[-2.6884, -0.6649]]
dwell_time: {min: 0.001, max: 0.5}
expect:
  - {run: analyze, verdict: stable}
  - {run: bisect, bound: tmax, proved: [0.73, 0.73684]}

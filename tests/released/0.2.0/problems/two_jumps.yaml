system:
  type: impulsive
  A: 0
  J:
    vertices:
      - [[0.95, 0, 0], [0.95, 0, 0], [0, 0, 0.5]]
      - [[0, 0.95, 0], [0, -0.95, 0], [0, 0, 0.5]]
dwell_time: {min: 1, max: 2}

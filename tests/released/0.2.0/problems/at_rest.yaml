system: {type: impulsive, A: [[-1, 0], [0, 0]], J: [[0.5, 0], [0, 1]]}
dwell_time: {min: 0.1, max: 1}

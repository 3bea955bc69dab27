system: {type: impulsive, A: [0 1; -1 0], J: 1}
dwell_time: {min: 1, max: 2}

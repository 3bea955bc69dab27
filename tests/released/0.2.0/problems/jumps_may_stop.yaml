system: {type: impulsive, A: 1, J: 0.5}
dwell_time: {min: 0.1}

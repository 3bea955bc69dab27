system: {type: impulsive, A: {vertices: [1, 2]}, J: {vertices: [1.5, 2]}}
dwell_time: {min: 0.1, max: 0.5}

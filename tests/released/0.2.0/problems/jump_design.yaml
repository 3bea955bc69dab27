system: {type: impulsive, A: [1 0; 0 -1], J: 1, Bd: [1; 0]}
dwell_time: {min: 0.1, max: 0.5}

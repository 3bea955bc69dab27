system: {type: sampled-data, A: [0 1; -2 0.1], B: [0; 1], K1: [1 0]}
dwell_time: {min: 0.4, max: 1.88}

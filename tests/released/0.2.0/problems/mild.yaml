system: {type: sampled-data, A: -1, B: 1, K1: -0.5}
dwell_time: {min: 1}

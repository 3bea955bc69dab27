system: {type: sampled-data, A: [0 1; 0 -0.1], B: [0; 0.1], K1: [-3.75 -11.5]}
dwell_time: {max: 1.5}

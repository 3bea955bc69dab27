system: {type: switched, modes: [{A: [0 1; -10 -1]}, {A: [0 1; -0.1 -0.5]}]}
dwell_time: {min: 1}

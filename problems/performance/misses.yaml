system:
  type: loop
  plant: {num: [2], den: [1, 3, 2]}
  controller: {kp: 8, ki: 4, kd: 0.5, sample_time: 100 ms}
  delay: 40 ms
  misses: {at_most: 1, out_of: 5}
sampling: {period: 100 ms}
signals: {load_noise: 1, sensor_noise: 0.01}
requirements: {overshoot: 55%, load_peak: 0.16}
expect:
  - {run: performance, measure: overshoot, reached: [0.4773, 0.5021], proved: [0.482071, 0.5021]}
  - {run: performance, measure: load_peak, reached: [0.1499, 0.1544], proved: [0.151412, 0.1544]}
  - {run: performance, measure: load_gain, reached: [0.2653, 0.2787], proved: [0.267988, 0.2787]}
  - {run: performance, measure: rms, reached: [0.2415, 0.283], proved: [0.243961, 0.283]}
  - {run: performance, verdict: met}

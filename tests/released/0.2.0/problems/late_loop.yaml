system:
  type: loop
  plant: {A: 0.2, B: 1}
  controller: {kp: 1.3, ki: 0.1}
  delay: {min: 0.4, max: 0.9, samples: 1}
  jitter: 0.25
  misses: {at_most: 1, out_of: 3, input: zero, job: skip}
sampling: {period: 1}

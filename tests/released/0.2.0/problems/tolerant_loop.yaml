parameters: {g: 1 +- 10%, a: 3}
system:
  type: loop
  plant: {num: [2*g], den: [1, a, 2]}
  controller: {kp: 3, ki: 2, sample_time: 100 ms}
  delay: 20 ms
sampling: {period: 100 ms}

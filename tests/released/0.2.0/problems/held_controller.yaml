system:
  type: loop
  plant: {num: [1], den: [1, 1, 0]}
  controller: {num: [4, 4], den: [1, 5], discretize: zoh}
sampling: {period: 50 ms}

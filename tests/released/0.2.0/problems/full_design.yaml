system:
  type: loop
  plant: {num: [1], den: [1, 1, 0]}
  controller: {design: full}
  delay: 10 ms
sampling: {period: 50 ms}

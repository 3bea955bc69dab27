system:
  type: loop
  plant: {num: [1], den: [1, 0]}
  controller: {K: 0.6}
  delay: 0.1
sampling: {period: 1}

# A constant delay that is moved from 0, in a loop with more than one map.
system:
  type: loop
  plant: {num: [0.727], den: [0.0399, 1, 0]}
  controller: {num: [414, 10400], den: [1, 150]}
  delay: {samples: 1}
  misses: {in_a_row: 2, input: zero, job: skip}
sampling: {min: 0.00312, max: 0.00507}
expect:
  - {run: bisect, bound: delay, verdict: [stable, inconclusive]}

# A closed loop from `impdwell synthesize`; the gains act as u = +Kx.
# Its proved decay rate is 0.6.
source: "Briat, Systems & Control Letters 78 (2015), Example 18"
system:
  type: switched
  modes:
    - name: "1"
      A: [[0, 1], [-5, 1]]
      B: [[0], [1]]
      K: [[0.38, -2.8]]
    - name: "2"
      A: [[0, 1], [-1, 5]]
      B: [[0], [1]]
      K: [[-2.7, -6.8]]
dwell_time: {min: 0.1}

# A closed loop from `impdwell synthesize`.
# Its proved decay rate is 1.
name: "Pendulum on a cart, with position and angle measured"
system:
  type: loop
  plant:
    A: [[0, 1, 0, 0], [0, 0, -1.962, 0], [0, 0, 0, 1], [0, 0, 23.544, 0]]
    B: [[0], [1], [0], [-2]]
    C: [[1, 0, 0, 0], [0, 0, 1, 0]]
  controller:
    A:
      - [-0.956, 1.23, -8.72, 3.67, 0.0895]
      - [-3.48, 4.75, -43.6, 18.3, 0.0635]
      - [0.0398, -0.0469, 0.285, -0.109, -0.00561]
      - [0.69, -0.94, 8.5, -3.58, -0.0163]
      - [-1.54, 2.34, -27.3, 11.5, -0.161]
    B: [[-172, -33.5], [-336, -168], [3.89, -1.21], [69, 35.3], [-157, -105]]
    C: [[-18.9, 28.8, -336, 141, -1.97]]
    D: [[-1930, -1290]]
    sample_time: 0.03
  delay: {min: 0, max: 0.01}
  feedback: negative
dwell_time: {min: 0.025, max: 0.035}

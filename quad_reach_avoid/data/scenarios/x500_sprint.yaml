# An x500 under motion capture, at over 5 m/s through a slalom of pillars. It takes off from the
# origin.
vehicle: x500
world:
  bounds: {min: [-3, -3, 0], max: [33, 27, 5]}
  obstacles:
    - {min: [7, 5.5, 0], max: [9, 7.5, 5]}
    - {min: [13, 12, 0], max: [15, 17, 5]}
    - {min: [19, 8, 0], max: [21, 15, 5]}
    - {min: [23, 19, 0], max: [25, 24, 5]}
start:
  position: [0, 0, 2]
target: {min: [29, 22, 1.5], max: [30, 23, 2.5]}
limits: {velocity: 6}  # m/s on each axis

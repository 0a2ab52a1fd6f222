# An x500 under motion capture, round two pillars. It takes off from the origin.
vehicle: x500
world:
  bounds: {min: [-2, -3, 0], max: [9, 3, 4]}
  obstacles:
    - {min: [2.0, -3.0, 0], max: [2.5, 0.3, 4]}
    - {min: [5.0, -0.3, 0], max: [5.5, 3.0, 4]}
start:
  position: [0, 0, 2]
target: {min: [6.5, -1, 1], max: [8.5, 1, 3]}

# Round a wall, under motion capture. Units are SI, and the axes are east, north and up.
vehicle: x500
world:
  bounds: {min: [-2, -3, 0], max: [9, 3, 4]}
  obstacles:
    - {min: [3, -1, 0], max: [4, 3, 4]}
start: {position: [0, 0, 2]}
target: {min: [6.5, -1, 1], max: [8.5, 1, 3]}

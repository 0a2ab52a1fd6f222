# PX4's SIH quadrotor under motion capture, round a wall in a hall. It takes off from the origin.
# It needs the PX4 parameters in config/px4_vision.params, and a pose fed to PX4.
vehicle: sih
world:
  bounds: {min: [-5, -9, 0], max: [18, 6, 10]}
  obstacles:
    - {min: [5, -1, 0], max: [5.5, 6, 10]}
start:
  position: [0, 0, 4.5]
target: {min: [9, 0, 3], max: [12, 3, 6]}

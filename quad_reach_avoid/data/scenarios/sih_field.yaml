# PX4's SIH quadrotor on simulated GPS, past a mast. It takes off from the origin.
# The proof must allow for an estimate that jumps about within its whole budget, so the tube is
# over 20 m in radius.
vehicle: sih
world:
  bounds: {min: [-30, -40, 0], max: [60, 30, 56]}
  obstacles:
    - {min: [12, 23, 0], max: [13, 24, 56]}
start:
  position: [0, 0, 26]
target: {min: [-4, -27, 0], max: [50, 27, 54]}
limits: {velocity: 45.7}  # m/s; the bound on the velocity error takes most of it
uncertainty: {position: 1.0, velocity: 1.0, attitude: 0.25, tilt: 0.18}

# PX4's SIH quadrotor on simulated GPS, past a mast. It takes off from the origin.
# The proof must allow for an estimate that jumps about within its whole budget, so the tube is
# 18 m in radius.
vehicle: sih
world:
  bounds: {min: [-20, -30, 0], max: [60, 30, 42]}
  obstacles:
    - {min: [16, 14, 0], max: [17, 15, 42]}
start:
  position: [0, 0, 20]
target: {min: [15, -22, 0], max: [55, 18, 40]}
limits: {velocity: 38}  # m/s; the bound on the velocity error takes most of it
uncertainty: {position: 0.9, velocity: 0.8, attitude: 0.16, tilt: 0.18}

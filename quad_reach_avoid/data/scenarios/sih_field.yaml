# PX4's SIH quadrotor on simulated GPS, past a mast. It takes off from the origin.
vehicle: sih
world:
  bounds: {min: [-16, -24, 0], max: [42, 16, 30]}
  obstacles:
    - {min: [9, 0, 0], max: [10, 1, 30]}
start:
  position: [0, 0, 14]
target: {min: [16, -6, 10], max: [24, 2, 18]}
limits: {velocity: 12}  # m/s; the bound on the velocity error takes most of it
# On this GPS, PX4 may hover half a metre from its setpoint for a minute.
initial_set: {position: 0.6, velocity: 0.5, attitude: 0.12, rate: 0.3}
uncertainty: {position: 1.0, velocity: 1.0}
# 40% above the peaks on GPS, of that zigzag and of the flight in position mode.
measured:
  drift: [0.76, 0.52]
  force: [1.46, 1.28]
  steering: [1.73, 1.0]

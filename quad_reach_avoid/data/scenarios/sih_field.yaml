# PX4's SIH quadrotor on simulated GPS, past a mast. It takes off from the origin.
# The proof must allow for an estimate that jumps about within its whole budget, so the tube is
# over 10 m in radius.
vehicle: sih
world:
  bounds: {min: [-16, -24, 0], max: [42, 16, 30]}
  obstacles:
    - {min: [13, 10, 0], max: [14, 11, 30]}
start:
  position: [0, 0, 14]
target: {min: [6, -17, 0], max: [36, 13, 28]}
gains: {kp: 3, kv: 2.5, kr: 0.9, kw: 0.24}
limits: {velocity: 18}  # m/s; the bound on the velocity error takes most of it
# On this GPS, PX4 may hover half a metre from its setpoint for a minute.
initial_set: {position: 0.6, velocity: 0.5, attitude: 0.12, rate: 0.3}
# The attitude error is nearly all heading, which has wandered by 0.34 rad.
uncertainty: {position: 1.0, velocity: 1.0, attitude: 0.5, tilt: 0.2}

# An x500 on Gazebo's simulated GPS, between two towers. It takes off from the origin.
# The estimate's budget is a guess from PX4's other simulator, whose GPS is modelled alike.
vehicle: x500
world:
  bounds: {min: [-12, -25, 0], max: [60, 25, 24]}
  obstacles:
    - {min: [12, 4, 0], max: [15, 7, 24]}
    - {min: [28, -19, 0], max: [31, -16, 24]}
start:
  position: [0, 0, 10]
target: {min: [33, -10, 0], max: [53, 10, 20]}
gains: {kp: 8, kv: 6, kr: 1.5, kw: 0.3}
# The bound on the velocity error takes most of the velocity's limit.
limits: {velocity: 17, acceleration: 0.8, jerk: 1.0, snap: 3.0}
initial_set: {position: 0.25, velocity: 0.25, attitude: 0.08, rate: 0.3}
uncertainty: {position: 0.9, velocity: 0.5, attitude: 0.1, tilt: 0.15}

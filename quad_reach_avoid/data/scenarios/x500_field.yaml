# An x500 on Gazebo's simulated GPS, between two towers. It takes off from the origin.
# The estimate's budget is a guess from PX4's other simulator, whose GPS is modelled alike.
vehicle: x500
world:
  bounds: {min: [-8, -18, 0], max: [50, 18, 16]}
  obstacles:
    - {min: [12, 4, 0], max: [15, 7, 16]}
    - {min: [28, -9, 0], max: [31, -6, 16]}
start:
  position: [0, 0, 8]
target: {min: [33, -8, 0], max: [49, 8, 16]}
gains: {kp: 8, kv: 6, kr: 1.5, kw: 0.3}
# The bound on the velocity error takes most of the velocity's limit.
limits: {velocity: 12.5, acceleration: 0.8, jerk: 1.0, snap: 3.0}
initial_set: {position: 0.25, velocity: 0.25, attitude: 0.08, rate: 0.3}
uncertainty: {position: 0.9, velocity: 0.8, attitude: 0.4, tilt: 0.15}

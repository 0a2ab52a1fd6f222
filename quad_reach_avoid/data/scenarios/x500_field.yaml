# An x500 on Gazebo's simulated GPS, between two buildings, in a wind of up to 3 m/s. It takes off
# from the origin.
vehicle: x500
world:
  bounds: {min: [-8, -18, 0], max: [50, 30, 16]}
  obstacles:
    - {min: [29, 21, 0], max: [32, 30, 16]}
    - {min: [20, -9, 0], max: [23, 17, 16]}
start:
  position: [0, 0, 8]
target: {min: [38, 6, 6], max: [42, 10, 10]}
limits: {velocity: 7}  # m/s on each axis
initial_set: {position: 0.25, velocity: 0.25, attitude: 0.08, rate: 0.3}
uncertainty: {position: 0.5, velocity: 0.5}
# As for the vehicle's own budget, but on GPS and in that wind. The peaks come in the first
# manoeuvre, which is when the estimator finds its heading.
measured:
  drift: [0.38, 0.1]
  force: [0.69, 0.36]
  steering: [2.6, 0.9]

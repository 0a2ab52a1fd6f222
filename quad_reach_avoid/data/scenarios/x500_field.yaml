# An x500 on Gazebo's simulated GPS, between two towers, in a wind of up to 3 m/s. It takes off
# from the origin.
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
uncertainty:
  force: 1.1      # N: the wind gives 0.75
  torque: 0.1     # N m: at 2.4 m/s into that wind, the rotors' drag gives 0.078
  position: 0.9   # m. This and the velocity suit the noisier GPS of PX4 1.15 too
  velocity: 0.8   # m/s
  attitude: 0.4   # rad: nearly all of it is heading
  latency: 0.032  # s: as in x500_room
  tilt: 0.2       # rad

# Round the corner of a ROS occupancy map.
vehicle: x500
world:
  map: maps/corridor.yaml
  height: 4
start: {position: [0, 0, 2]}
target: {min: [7, 4, 1], max: [9, 6, 3]}

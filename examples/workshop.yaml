# Through the door of a Gazebo world.
vehicle: x500
world:
  map: maps/workshop.sdf
  bounds: {min: [-2, -5, 0], max: [15, 5, 5]}
start: {position: [0, 0, 2]}
target: {min: [11.5, 1, 1], max: [13.5, 3, 3]}

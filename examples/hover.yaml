# A first plan for an aircraft: a hover in open space. Copy it beside the file that `identify` wrote.
vehicle: mine.yaml
world:
  bounds: {min: [-10, -10, 0], max: [10, 10, 12]}
start: {position: [0, 0, 5]}
target: {min: [-3, -3, 2], max: [3, 3, 8], dwell: 20}

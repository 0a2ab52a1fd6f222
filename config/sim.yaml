# Parameters for sim.launch.py. docs/reference/nodes.md lists them all. Times are in seconds.
/**/planner:
  ros__parameters:
    seed: 0
    # The loop that is certified for a scenario that states none. It leaves room for realtime:=true.
    period: 0.006
    latency: 0.004
    lead_time: 1.0

# A desktop system is not real-time, so these are longer than the defaults for a vehicle.
/**/controller:
  ros__parameters:
    odometry_timeout: 0.5
    monitor_timeout: 1.0

/**/monitor:
  ros__parameters:
    controller_timeout: 0.5
    strict_budget: false

/**/simulator:
  ros__parameters:
    seed: 0
    disturbance: 0.5  # the fraction of the scenario's uncertainty that is simulated
    start_offset: [0.0, 0.0, 0.0]  # m

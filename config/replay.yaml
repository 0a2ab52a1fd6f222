# Parameters for replay.launch.py. It fixes link, lockstep, autostart and use_sim_time itself.
/**:
  ros__parameters:
    # Wide, so that a gap between samples that the recorded flight allowed is allowed again.
    odometry_timeout: 1.0
    monitor_timeout: 1.0
    controller_timeout: 1.0

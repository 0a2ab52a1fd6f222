# Node parameters for flights on PX4 that are not launch arguments. These are the defaults.
/**:
  ros__parameters:
    offboard_timeout: 0.2     # s; must equal PX4's COM_OF_LOSS_T
    measure_delay: true       # ping PX4 after each command; without it no flight is covered
    trim_limit: 0.15          # the hover thrust may differ from the model's by this fraction
    odometry_timeout: 0.1     # s
    monitor_timeout: 0.25     # s
    controller_timeout: 0.15  # s

uint64 timestamp
bool xy_valid
bool z_valid
bool v_xy_valid
bool v_z_valid
bool heading_good_for_control
bool xy_global
bool dead_reckoning
uint32 MESSAGE_VERSION = 1

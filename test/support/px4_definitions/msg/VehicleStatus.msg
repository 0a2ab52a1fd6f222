uint64 timestamp
uint8 arming_state
uint8 nav_state
bool failsafe
uint8 system_id
bool pre_flight_checks_pass
uint32 MESSAGE_VERSION = 1

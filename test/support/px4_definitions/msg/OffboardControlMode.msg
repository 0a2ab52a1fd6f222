uint64 timestamp
bool position
bool body_rate
bool thrust_and_torque

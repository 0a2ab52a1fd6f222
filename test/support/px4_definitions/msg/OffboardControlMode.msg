uint64 timestamp
bool position
bool thrust_and_torque

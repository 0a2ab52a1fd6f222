uint64 timestamp
float32 roll
float32 pitch
float32 yaw
float32[3] thrust_body

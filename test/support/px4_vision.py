"""A motion-capture system for PX4's SIH simulator: its true pose goes back in as external vision.

MAVLink carries the position in steps of about a centimetre.
"""

import math
import sys

from pymavlink import mavutil
from scipy.spatial.transform import Rotation

EARTH_RADIUS = 6_371_000.0  # m, as in PX4
RATE = 100  # Hz


def main(instance):
    link = mavutil.mavlink_connection(f"udpin:127.0.0.1:{19410 + instance}", source_system=200)
    first = link.recv_match(type="HIL_STATE_QUATERNION", blocking=True)
    for message, interval in ("HIL_STATE_QUATERNION", 1e6 / RATE), ("HIL_ACTUATOR_CONTROLS", -1):
        number = getattr(mavutil.mavlink, f"MAVLINK_MSG_ID_{message}")
        set_interval = mavutil.mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
        link.mav.command_long_send(instance + 1, 1, set_interval, 0, number, interval, *[0] * 5)
    north_step = math.radians(1e-7) * EARTH_RADIUS
    east_step = north_step * math.cos(math.radians(first.lat * 1e-7))
    while True:
        truth = link.recv_match(type="HIL_STATE_QUATERNION", blocking=True)
        w, x, y, z = truth.attitude_quaternion
        yaw, pitch, roll = Rotation.from_quat([x, y, z, w]).as_euler("ZYX")
        north, east = (truth.lat - first.lat) * north_step, (truth.lon - first.lon) * east_step
        down = (first.alt - truth.alt) / 1000
        link.mav.vision_position_estimate_send(0, north, east, down, roll, pitch, yaw)


if __name__ == "__main__":
    main(int(sys.argv[1]))

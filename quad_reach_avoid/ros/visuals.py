"""A plan as messages for RViz and other tools."""

import math

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, Transform, Twist, Vector3
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA, Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from visualization_msgs.msg import Marker, MarkerArray

from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.regions import regions_of
from quad_reach_avoid.model.state import NANOSECONDS, Vector
from quad_reach_avoid.ros.qos import BODY_FRAME, WORLD_FRAME
from quad_reach_avoid.ros.shape_markers import mesh, shape_markers

SAMPLE_INTERVAL = 0.1  # s
MOST_SAMPLES = 1000
COLOURS = {
    "obstacles": (0.85, 0.3, 0.25, 0.6),
    "tube": (0.2, 0.7, 0.8, 0.1),
    "targets": (0.2, 0.7, 0.3, 0.4),
}


def path(plan: Plan) -> Path:
    header = Header(frame_id=WORLD_FRAME)
    references = map(plan.trajectory.at, _sample_times(plan))
    poses = [Pose(position=_point(r.position), orientation=_heading(r.yaw)) for r in references]
    return Path(header=header, poses=[PoseStamped(header=header, pose=pose) for pose in poses])


def reference(plan: Plan) -> MultiDOFJointTrajectory:
    """`time_from_start` is the flight's clock. Twists are in the world frame."""
    points = []
    for time in _sample_times(plan):
        at = plan.trajectory.at(time)
        seconds, nanoseconds = divmod(round(time * NANOSECONDS), NANOSECONDS)
        points.append(
            MultiDOFJointTrajectoryPoint(
                transforms=[Transform(translation=_vector(at.position), rotation=_heading(at.yaw))],
                velocities=[_twist(at.velocity, at.yaw_rate)],
                accelerations=[_twist(at.acceleration, at.yaw_acceleration)],
                time_from_start=Duration(sec=seconds, nanosec=nanoseconds),
            )
        )
    header = Header(frame_id=WORLD_FRAME)
    return MultiDOFJointTrajectory(header=header, joint_names=[BODY_FRAME], points=points)


def markers(plan: Plan) -> MarkerArray:
    header, (boxes, regions) = Header(frame_id=WORLD_FRAME), regions_of(plan.segments)
    curve = plan.trajectory.sample(np.array(_sample_times(plan))).position.T
    targets = BoxSet.of(target.box for target in plan.scenario.targets)
    groups = {
        "obstacles": list(shape_markers(plan.scenario.world.obstacles, curve)),
        "tube": list(shape_markers(boxes, curve)),
        "targets": list(shape_markers(targets, curve)),
    }
    if regions:
        groups["tube"].append(mesh(np.vstack([region.triangles() for region in regions])))
    drawn = [Marker(header=header, action=Marker.DELETEALL)]
    for name, group in groups.items():
        colour = ColorRGBA(**dict(zip("rgba", COLOURS[name], strict=True)))
        for index, marker in enumerate(group):
            marker.header, marker.ns, marker.id, marker.color = header, name, index, colour
        drawn += group
    return MarkerArray(markers=drawn)


def _sample_times(plan: Plan) -> list[float]:
    count = min(math.ceil(plan.duration / SAMPLE_INTERVAL), MOST_SAMPLES) + 1
    times: list[float] = np.linspace(plan.start_time, plan.end_time, count).tolist()
    return times


def _point(at: Vector) -> Point:
    return Point(x=float(at[0]), y=float(at[1]), z=float(at[2]))


def _vector(at: Vector) -> Vector3:
    return Vector3(x=float(at[0]), y=float(at[1]), z=float(at[2]))


def _twist(linear: Vector, yaw: float) -> Twist:
    return Twist(linear=_vector(linear), angular=Vector3(z=yaw))


def _heading(yaw: float) -> Quaternion:
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))

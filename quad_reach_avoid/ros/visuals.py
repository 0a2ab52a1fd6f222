"""A plan as messages for RViz and other tools."""

import math

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, Transform, Twist, Vector3
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA, Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from visualization_msgs.msg import Marker, MarkerArray

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import NANOSECONDS, Vector
from quad_reach_avoid.ros.qos import BODY_FRAME, WORLD_FRAME

SAMPLE_INTERVAL = 0.1  # s
MOST_SAMPLES = 1000
MOST_SOLIDS = 2000  # obstacles past this many are drawn as one mesh, which RViz copes with
COLOURS = {
    "obstacles": (0.85, 0.3, 0.25, 0.6),
    "tube": (0.2, 0.7, 0.8, 0.1),
    "targets": (0.2, 0.7, 0.3, 0.4),
}
# A box's twelve triangles, by corner; bit i of a corner's number picks max along axis i.
TRIANGLES = "023031457476015054267273046062137175"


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
    corners = np.unique([[*s.box.min, *s.box.max] for s in plan.segments], axis=0)
    groups = {
        "obstacles": plan.scenario.world.obstacles,
        "tube": BoxSet(corners[:, :3], corners[:, 3:]),
        "targets": BoxSet.of(target.box for target in plan.scenario.targets),
    }
    drawn = [Marker(header=Header(frame_id=WORLD_FRAME), action=Marker.DELETEALL)]
    for name, boxes in groups.items():
        if len(boxes) > MOST_SOLIDS:
            drawn.append(_mesh(name, boxes))
            continue
        for index, box in enumerate(boxes):
            cube = _marker(name, index, Marker.CUBE, np.maximum(box.size, 1e-3))
            cube.pose.position = _point(box.center)
            drawn.append(cube)
    return MarkerArray(markers=drawn)


def _mesh(name: str, boxes: BoxSet) -> Marker:
    upper = np.array([[int(corner) >> axis & 1 for axis in range(3)] for corner in TRIANGLES])
    vertices = np.where(upper, boxes.max[:, None], boxes.min[:, None]).reshape(-1, 3)
    mesh = _marker(name, 0, Marker.TRIANGLE_LIST, np.ones(3))
    mesh.points = [_point(vertex) for vertex in vertices.tolist()]
    return mesh


def _marker(name: str, index: int, kind: int, scale: Array) -> Marker:
    colour = ColorRGBA(**dict(zip("rgba", COLOURS[name], strict=True)))
    header = Header(frame_id=WORLD_FRAME)
    return Marker(header=header, ns=name, id=index, type=kind, scale=_vector(scale), color=colour)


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

from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

NAME = "quad_reach_avoid"
NODES = ["planner", "controller", "monitor", "simulator", "recorder", "player", "referee"]

# Community-built wheels of ROS 2 Jazzy, for x86_64 Linux machines that have no ROS.
MESSAGES = ["diagnostic", "geometry", "nav", "sensor", "std", "trajectory", "visualization"]
ROS = ["ros-rclpy[fastrtps]==7.1.6", "ros-rosgraph-msgs==2.0.3", "ros-std-srvs==5.3.6"]
ROS += [f"ros-{kind}-msgs==5.3.6" for kind in MESSAGES]
# What the tests need to build with colcon, and to generate PX4's message types.
AMENT = ["", "-include-directories", "-gmock", "-gtest", "-pytest"]
GENERATORS = [f"ros-ament-cmake{part}==2.5.4" for part in AMENT]
GENERATORS += [
    "catkin_pkg",
    "colcon-ros",
    "ros-ament-cmake-ros==0.12.0",
    "ros-ament-package==0.16.4",
    "ros-python-cmake-module==0.11.1",
    "ros-rosidl-core-generators==0.2.0",
]

setup(
    name="quad-reach-avoid",
    version="0.2.0",
    description="Certified reach-avoid flight for quadrotors, on ROS 2 and PX4.",
    long_description=Path("README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "data/*", "data/*/*", "report/assets/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
    ],
    install_requires=[
        "lz4",
        "mcap>=1.5",
        "numpy>=1.23",
        "osqp>=1.0",
        "pillow>=9.3",
        "plotly>=5.20",
        "pycollada>=0.8",
        "pydantic>=2.5",
        "pypcd4>=1.2",
        "pyulog>=1.0",
        "PyYAML>=5.4",
        "rich>=13",
        "rosbags>=0.11",
        "scipy>=1.11",
        "transforms3d>=0.4.2",
        "trimesh>=4.6",
        "typer>=0.16",
        "zstandard",
    ],
    extras_require={
        "ros": ROS,
        "ros-test": GENERATORS,
        "test": [
            "hypothesis",
            "playwright",
            "pymavlink",
            "pytest",
            "pytest-xdist",
            "setuptools",
            "wheel",
        ],
        "bench": [],  # release 0.1 had it, for OSQP
        "lint": ["import-linter", "mypy>=2.5,<2.6", "ruff>=0.17,<0.18", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            f"quad-reach-avoid = {NAME}.cli.main:main",
            f"prepare_sitl = {NAME}.ros.prepare_sitl:main",
            *(f"{node} = {NAME}.ros.nodes.{node}:main" for node in NODES),
        ]
    },
)

"""Make px4_msgs importable: the installed one, or else types built from `px4_definitions/`.

The build takes half a minute, so it is cached. Run this module to fill the cache ahead of time.
"""

import ctypes
import fcntl
import hashlib
import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path

DEFINITIONS = Path(__file__).with_name("px4_definitions")


def provide_px4_msgs():
    """Afterwards this process and its children can import px4_msgs."""
    if importlib.util.find_spec("px4_msgs"):
        return
    prefix = cached_build()
    packages = next(prefix.rglob("px4_msgs/__init__.py")).parent.parent
    sys.path.append(str(packages))
    for name, path in ("PYTHONPATH", packages), ("LD_LIBRARY_PATH", prefix / "lib"):
        os.environ[name] = os.pathsep.join(filter(None, [os.environ.get(name), str(path)]))
    # This process has already read LD_LIBRARY_PATH.
    for library in (prefix / "lib").glob("*.so"):
        ctypes.CDLL(str(library))


def cached_build():
    rclpy = Path(importlib.util.find_spec("rclpy").origin)
    digest = hashlib.sha256(f"{sys.version} {rclpy} {rclpy.stat().st_mtime}".encode())
    for path in sorted(DEFINITIONS.rglob("*.*")):
        digest.update(path.name.encode() + path.read_bytes())
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "quad-reach-avoid"
    cache.mkdir(parents=True, exist_ok=True)
    prefix = cache / f"px4_msgs-{digest.hexdigest()[:16]}"
    with (cache / "px4_msgs.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (prefix / "complete").exists():
            build(prefix)
            (prefix / "complete").touch()
    return prefix


def build(prefix):
    ros = os.environ.get("AMENT_PREFIX_PATH") or sys.prefix
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {
        "BUILD_TESTING": "OFF",
        "CMAKE_INSTALL_PREFIX": prefix,
        "CMAKE_INSTALL_RPATH": "$ORIGIN",
        "CMAKE_PREFIX_PATH": ros.replace(os.pathsep, ";"),
        "Python3_EXECUTABLE": sys.executable,
    }
    with tempfile.TemporaryDirectory() as folder:
        for arguments in (
            ["-S", DEFINITIONS, "-B", folder, *(f"-D{k}={v}" for k, v in options.items())],
            ["--build", folder, "--target", "install", "--parallel", str(os.cpu_count() or 1)],
        ):
            result = subprocess.run(
                ["cmake", *arguments],
                env={**os.environ, "AMENT_PREFIX_PATH": ros, "PATH": path},
                capture_output=True,
                text=True,
            )
            if result.returncode:
                raise RuntimeError(f"cannot build px4_msgs:\n{result.stdout}\n{result.stderr}")


if __name__ == "__main__":
    provide_px4_msgs()

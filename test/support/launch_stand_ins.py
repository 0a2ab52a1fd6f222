"""Runs a launch file with strict stand-ins for `launch`, `launch_ros` and the ament index.

    python -I -S launch_stand_ins.py FILE name:=value ...

With -I -S only the standard library can be imported, as under a `ros2` whose Python has neither
this package nor its libraries. It prints what would be started, as JSON, and starts nothing. The
stand-ins take only those arguments of the real classes that the launch files use.
"""

import json
import os
import runpy
import sys
import types
from pathlib import Path


class PackageNotFoundError(KeyError):
    pass


def get_package_prefix(name):
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep):
        if Path(prefix, "share/ament_index/resource_index/packages", name).exists():
            return prefix
    raise PackageNotFoundError(name)


class Context:
    def __init__(self, given):
        self.launch_configurations = given
        self.declared, self.processes, self.nodes, self.said = {}, {}, {}, []

    def text(self, value):
        return value if isinstance(value, str) else value.perform(self)

    def truth(self, value):
        return {"true": True, "1": True, "false": False, "0": False}[self.text(value).lower()]

    def visit(self, actions):
        for action in actions:
            if action.condition is None or self.truth(action.condition.predicate):
                action.execute(self)

    def include(self, file):
        self.visit(runpy.run_path(file)["generate_launch_description"]().actions)


class LaunchConfiguration:
    def __init__(self, name):
        self.name = name

    def perform(self, context):
        return context.launch_configurations[self.name]


class NotSubstitution:
    def __init__(self, value):
        self.value = value

    def perform(self, context):
        return str(not context.truth(self.value)).lower()


class PathJoinSubstitution:
    def __init__(self, parts):
        self.parts = parts

    def perform(self, context):
        return str(Path(*map(context.text, self.parts)))


class FindPackageShare:
    def __init__(self, package):
        self.package = package

    def perform(self, _):
        return str(Path(get_package_prefix(self.package), "share", self.package))


class ParameterValue:
    def __init__(self, value, *, value_type):
        assert value_type is str
        self.value = value


class IfCondition:
    def __init__(self, predicate):
        self.predicate = predicate


class ProcessExited:
    def __init__(self, returncode):
        self.returncode = returncode


class LaunchDescription:
    def __init__(self, actions):
        self.actions = list(actions)


class Action:
    condition = None


class Shutdown(Action):
    def __init__(self, *, reason="reason not given"):
        assert isinstance(reason, str)


class DeclareLaunchArgument(Action):
    def __init__(self, name, *, default_value=None, description):
        assert description.endswith(".")
        self.name, self.default = name, default_value

    def execute(self, context):
        if self.name not in context.launch_configurations:
            if self.default is None:
                raise RuntimeError(f"required launch argument {self.name} was not provided")
            context.launch_configurations[self.name] = context.text(self.default)
        context.declared[self.name] = context.launch_configurations[self.name]


class IncludeLaunchDescription(Action):
    def __init__(self, file, *, launch_arguments=()):
        self.file, self.arguments = file, list(launch_arguments)

    def execute(self, context):
        given = {name: context.text(value) for name, value in self.arguments}
        # The real one wants each required argument passed on, even one that is already set.
        for action in runpy.run_path(self.file)["generate_launch_description"]().actions:
            if isinstance(action, DeclareLaunchArgument) and action.default is None:
                assert action.name in given, f"{self.file} is included without {action.name}"
        context.launch_configurations |= given
        context.include(self.file)
        assert set(given) <= set(context.declared), f"{self.file} does not take all of {given}"


class OpaqueFunction(Action):
    def __init__(self, *, function, condition=None):
        self.function, self.condition = function, condition

    def execute(self, context):
        context.visit(self.function(context))


class LogInfo(Action):
    def __init__(self, *, msg):
        self.message = msg

    def execute(self, context):
        context.said.append(context.text(self.message))


def endings(on_exit, context):
    """Return the launch's exit code if the process exits with 0, and with 1. None: it runs on."""
    codes = []
    for code in 0, 1:
        try:
            action = on_exit(ProcessExited(code), context) if callable(on_exit) else on_exit
            assert action is None or isinstance(action, Shutdown)
            codes.append(action and 0)
        except RuntimeError:
            codes.append(1)
    return codes


class ExecuteProcess(Action):
    def __init__(
        self,
        *,
        cmd,
        output,
        name=None,
        additional_env=None,
        on_exit=None,
        respawn=False,
        respawn_delay=None,
    ):
        assert output in ("screen", "log", "both") and respawn == (respawn_delay is not None)
        self.command, self.name, self.on_exit = cmd, name or cmd[0], on_exit
        self.environment = additional_env or {}

    def execute(self, context):
        assert self.name not in context.processes
        context.processes[self.name] = {
            "command": [context.text(word) for word in self.command],
            "environment": {name: context.text(text) for name, text in self.environment.items()},
            "endings": endings(self.on_exit, context),
        }


class Node(Action):
    def __init__(
        self,
        *,
        package,
        executable,
        namespace,
        parameters=(),
        arguments=(),
        remappings=(),
        output="log",
        on_exit=None,
        condition=None,
    ):
        assert output in ("screen", "log", "both")
        self.package, self.executable, self.namespace = package, executable, namespace
        self.parameters, self.arguments, self.remappings = parameters, arguments, remappings
        self.on_exit, self.condition = on_exit, condition

    def execute(self, context):
        program = Path(get_package_prefix(self.package), "lib", self.package, self.executable)
        assert os.access(program, os.X_OK), f"{program} is not installed"
        assert self.executable not in context.nodes
        files = [context.text(each) for each in self.parameters if not isinstance(each, dict)]
        assert all(map(os.path.isfile, files)), files
        values = {}
        for given in filter(lambda each: isinstance(each, dict), self.parameters):
            values |= {name: self._value(value, context) for name, value in given.items()}
        context.nodes[self.executable] = {
            "namespace": context.text(self.namespace),
            "files": files,
            "parameters": values,
            "arguments": [context.text(word) for word in self.arguments],
            "remappings": dict(self.remappings),
            "endings": endings(self.on_exit, context),
        }

    @staticmethod
    def _value(value, context):
        if isinstance(value, ParameterValue):
            return context.text(value.value)
        # The real one reads a bare substitution as YAML, which is safe only for a flag.
        return value if isinstance(value, str | bool | int | float) else context.truth(value)


MODULES = {
    "ament_index_python": [],
    "ament_index_python.packages": [PackageNotFoundError, get_package_prefix],
    "launch": [LaunchDescription],
    "launch.actions": [
        DeclareLaunchArgument,
        ExecuteProcess,
        IncludeLaunchDescription,
        LogInfo,
        OpaqueFunction,
        Shutdown,
    ],
    "launch.conditions": [IfCondition],
    "launch.events": [],
    "launch.events.process": [ProcessExited],
    "launch.substitutions": [LaunchConfiguration, NotSubstitution, PathJoinSubstitution],
    "launch_ros": [],
    "launch_ros.actions": [Node],
    "launch_ros.parameter_descriptions": [ParameterValue],
    "launch_ros.substitutions": [FindPackageShare],
}


def main(file, *arguments):
    for name, members in MODULES.items():
        sys.modules[name] = module = types.ModuleType(name)
        vars(module).update({member.__name__: member for member in members})
    given = dict(argument.split(":=", 1) for argument in arguments)
    context = Context(dict(given))
    context.include(file)
    assert set(given) <= set(context.declared), f"not all of {list(given)} are declared"
    print(json.dumps({k: v for k, v in vars(context).items() if k != "launch_configurations"}))


if __name__ == "__main__":
    main(*sys.argv[1:])

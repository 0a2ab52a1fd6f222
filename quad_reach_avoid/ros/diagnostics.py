"""The monitor's inequalities as standard diagnostics."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from quad_reach_avoid.flight.monitor import Monitor
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.model.certificate import Condition

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


def diagnostics(node: Node, monitor: Monitor, summary: Summary) -> DiagnosticArray:
    """Return the overall state, then one status per inequality with its value and its limit."""
    name, vehicle = node.get_fully_qualified_name(), node.get_namespace()
    level, message = _overall(summary)
    array = DiagnosticArray()
    array.header.stamp = node.get_clock().now().to_msg()
    array.status = [DiagnosticStatus(level=level, name=name, message=message, hardware_id=vehicle)]
    if summary.left and not summary.violation:  # they are no longer judged, and show no cause
        return array
    for conditions, failing in (
        (monitor.conditions, WARN if summary.closed else ERROR),
        (monitor.budgets, WARN),
    ):
        array.status += [
            DiagnosticStatus(
                level=OK if condition.holds else failing,
                name=f"{name}: {condition.name}",
                message=str(condition),
                hardware_id=vehicle,
                values=_values(condition),
            )
            for condition in conditions
        ]
    return array


def _overall(summary: Summary) -> tuple[bytes, str]:
    if summary.violation:
        return ERROR, summary.violation
    if summary.left and not summary.reached:
        return ERROR, summary.verdict
    if summary.closed:
        return WARN, summary.closed
    if summary.at_end:
        afterwards = f" The plan was then left: {summary.left}" if summary.left else ""
        return OK if summary.reached and summary.covered else WARN, summary.verdict + afterwards
    if summary.doubts:
        return WARN, f"the guarantee is void, since {summary.doubts[0]}"
    return OK, "every condition holds"


def _values(condition: Condition) -> list[KeyValue]:
    figures = {"value": condition.value, "limit": condition.limit, "margin": condition.margin}
    values = [KeyValue(key=key, value=f"{figure:.6g}") for key, figure in figures.items()]
    return [*values, KeyValue(key="unit", value=condition.unit)]

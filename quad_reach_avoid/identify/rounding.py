"""Figures short enough for a file that people read, rounded to their safe side."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context


def nearest(value: float) -> float:
    return _rounded(value, ROUND_HALF_EVEN)


def up(value: float) -> float:
    return _rounded(value, ROUND_CEILING)


def down(value: float) -> float:
    return _rounded(value, ROUND_FLOOR)


def _rounded(value: float, rounding: str) -> float:
    return float(Context(prec=3, rounding=rounding).create_decimal(f"{value:.12g}"))

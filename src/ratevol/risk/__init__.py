"""Limits on the moves of a rate, the backtest that supports them, and margins built on them."""

from ratevol.risk._backtest import MoveBacktest, backtest
from ratevol.risk._margin import Margin, margin
from ratevol.risk._position import PositionReport, position_report
from ratevol.risk._report import Report, report
from ratevol.risk._traffic_light import TrafficLight, traffic_light

__all__ = [
    "Margin",
    "MoveBacktest",
    "PositionReport",
    "Report",
    "TrafficLight",
    "backtest",
    "margin",
    "position_report",
    "report",
    "traffic_light",
]

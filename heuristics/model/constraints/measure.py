"""How a plan stands against a constraint, as plain data that summaries, reports and JSON show."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Measure:
    """One figure of a plan, such as the share of demand that it covers, with the standard for it if there is one.

    - `key` is the setting or table that it belongs to, and `name` its label for a planner.
    - `least` and `most` are the standard, and `met` says whether the plan meets it. Without one, all are None.
    - `is_share` marks a value from 0 to 1, which is shown as a percentage.
    - `service`, `group` and `within` say whose demand it concerns, and at which limit on travel.
    - `is_detail` marks one service's or group's part of another figure. Details get a table of their own.
    - `offers` are the positions of the offers at fault, and `notes` are sentences on any other faults.
    """

    key: str
    name: str
    value: float
    _: KW_ONLY
    least: float | None = None
    most: float | None = None
    met: bool | None = None
    is_share: bool = False
    service: str | None = None
    group: str | None = None
    within: float | None = None
    is_detail: bool = False
    offers: Sequence[int] = ()
    notes: Sequence[str] = ()

"""Numbers and names as a planner reads them."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from heuristics.errors import counted
from heuristics.model.network import Network

NOTHING = "–"
_WHOLE_FROM = 10  # the mean load of an offer, from which demand is counted in whole numbers
_LEADING_UNITS = ("$", "£", "€", "¥", "₹")
_IRREGULAR_PLURALS = {"people": "person", "children": "child", "women": "woman", "men": "man", "buses": "bus"}


def number(value: float) -> str:
    """Whole from 1,000, else to two decimals, and to three digits below 1."""
    if abs(value) >= 1000 or value == 0:
        return f"{value + 0.0:,.0f}"
    decimals = 2 if abs(value) >= 1 else min(2 - math.floor(math.log10(abs(value))), 6)
    text = f"{value:,.{decimals}f}".rstrip("0").rstrip(".")
    return text if text.strip("-0") else f"{value:.1e}"


def trip(value: float) -> str:
    """Travel. The sliver of a trip that `epsilon` leaves is none."""
    return number(round(value, 4))


def exact(value: float) -> str:
    """A benefit or a target, which rounding could move to the wrong side of the other."""
    return f"{value:,.12g}"


def percent(share: float, decimals: int = 0) -> str:
    """A share. One that is not quite nothing never reads as 0%."""
    if not math.isfinite(share):
        return NOTHING
    least = 10.0 ** -(decimals + 2)
    return f"<{least:.{decimals}%}" if 1e-12 < share < least / 2 else f"{share:,.{decimals}%}"


def share(part: float, whole: float, decimals: int = 0) -> str:
    """One amount as a percentage of another."""
    return percent(part / whole, decimals) if whole else NOTHING


def joined(words: Sequence[str]) -> str:
    """`a`, `a and b`, or `a, b and c`."""
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def size(network: Network) -> str:
    """`12 zones, 5 facilities, 3 services and 12 offers`."""
    candidates = int(network.today_plan.sum())
    of_those = f", of which {candidates:,} {'is a candidate' if candidates == 1 else 'are candidates'}"
    return (
        f"{counted(len(network.zones), 'zone')}, {counted(len(network.facilities), 'facility')}, "
        f"{counted(len(network.services), 'service')} and {counted(network.offer_count, 'offer')}"
        f"{of_those if candidates else ''}"
    )


def facility_names(network: Network) -> dict[str, str]:
    """What to call each facility id."""
    return dict(zip(network.facilities, network.facility_labels, strict=True))


def zone_names(network: Network) -> dict[str, str]:
    """What to call each zone id."""
    return dict(zip(network.zones, network.zone_labels, strict=True))


def people(network: Network, value: float) -> str:
    """Demand, load or capacity. It is whole, unless the network's unit is so large that fractions matter."""
    if network.total_demand < _WHOLE_FROM * (network.offer_count - np.count_nonzero(network.today_plan)):
        return number(value)
    return "<1" if 0 < value <= 0.5 else f"{value:z,.0f}"


def unit(network: Network, kind: str) -> str:
    """The unit of `demand`, `travel`, `cost` or `benefit`, or nothing if it is unknown."""
    if kind == "travel" and network.geographic and not network.has_travel_table:
        return "km"
    return network.units.get(kind, "")


def figure(network: Network, kind: str, value: float) -> str:
    """A figure of `demand`, `travel`, `cost` or `benefit`, without its unit."""
    forms: dict[str, Callable[[float], str]] = {"travel": trip, "cost": number, "benefit": exact}
    return people(network, value) if kind == "demand" else forms[kind](value)


def amount(network: Network, kind: str, value: float) -> str:
    """A figure with its unit, such as `120 pupils` or `£4,500`."""
    return with_unit(figure(network, kind, value), unit(network, kind))


def with_unit(text: str, name: str) -> str:
    """A figure that is written out already, with the unit of this name."""
    if name in _LEADING_UNITS:
        return name + text
    return f"{text} {singular(name) if text in ('1', '-1', '<1') else name}".rstrip()


def singular(name: str) -> str:
    """One of a unit that is an English plural, such as `schools`. Symbols and phrases stay as they are."""
    if name in _IRREGULAR_PLURALS or not re.fullmatch(r"[A-Za-z]{2,}[^su]s", name):
        return _IRREGULAR_PLURALS.get(name, name)
    if name.endswith("ies"):
        return name.removesuffix("ies") + "y"
    return name.removesuffix("es" if name.endswith(("sses", "ches", "shes", "xes")) else "s")


def titled(network: Network, kind: str, title: str) -> str:
    """A heading with its unit, such as `Capacity (pupils)`."""
    return f"{title} ({name})" if (name := unit(network, kind)) else title


def round_up(value: float) -> float:
    """To two digits, upwards: a limit that someone would type."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1) if value > 0 else 1.0
    return float(f"{math.ceil(value / step) * step:.2g}")

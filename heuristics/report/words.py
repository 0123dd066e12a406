"""Numbers and names as a planner reads them."""

import math
from collections import Counter

from heuristics.data.problems import counted
from heuristics.model.network import Network

NOTHING = "–"


def number(value: float) -> str:
    """Whole from 1,000, else to two decimals, and to three digits below 1."""
    if abs(value) >= 1000 or value == 0:
        return f"{value + 0.0:,.0f}"
    decimals = 2 if abs(value) >= 1 else min(2 - math.floor(math.log10(abs(value))), 6)
    text = f"{value:,.{decimals}f}".rstrip("0").rstrip(".")
    return text if text.strip("-0") else f"{value:.1e}"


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


def size(network: Network) -> str:
    """`12 zones, 5 facilities, 3 services and 12 offers`."""
    return (
        f"{counted(len(network.zones), 'zone')}, {counted(len(network.facilities), 'facility')}, "
        f"{counted(len(network.services), 'service')} and {counted(network.offer_count, 'offer')}"
    )


def facility_names(network: Network) -> dict[str, str]:
    """What to call each facility id."""
    return _names(network.facilities, network.facility_name.tolist())


def zone_names(network: Network) -> dict[str, str]:
    """What to call each zone id."""
    return _names(network.zones, network.zone_name.tolist())


def _names(ids: tuple[str, ...], names: list[str]) -> dict[str, str]:
    """The name if there is one, with the id if another has the same name."""
    holders = Counter(names)
    return {
        key: key if not name else name if holders[name] == 1 else f"{name} ({key})"
        for key, name in zip(ids, names, strict=True)
    }


def travel_unit(network: Network) -> str:
    """` km` where travel comes from latitude and longitude. Elsewhere the unit is the user's own."""
    return " km" if network.geographic and not network.has_travel_table else ""

"""Travel tables whose numbers are probably not trips."""

import re
from collections.abc import Iterator

import numpy as np

from heuristics.data.problems import Problems, quoted_ids
from heuristics.errors import counted
from heuristics.model.arrays import Bools
from heuristics.model.network import Network
from heuristics.model.words import number

_FEW = 3  # among fewer zones or facilities, equal numbers are chance
_LEAST_MARK = 999
_USUAL_MARK = re.compile(r"[9.]+|10+|32767|65535")
_JUMP = 100  # no real trip is this many times the next longest


def check_routes(network: Network, problems: Problems, scale: float = 1.0) -> None:
    """Report zones with no route, and zeros or huge numbers that may stand for none."""
    if network.has_travel_table:
        _check_reach(network, problems)
        _check_zeros(network, problems)
        _check_longest(network, problems, scale)


def _check_zeros(network: Network, problems: Problems) -> None:
    """A place may be 0 from one or two others. If it is 0 from most, its routes were probably not found."""
    if (listed := network.listed_travel) is not None:
        zone, facility = listed.pair_zones(), listed.facility
        sides = [(np.bincount(each, listed.travel == 0), np.bincount(each)) for each in (facility, zone)]
    else:
        assert network.travel is not None, "there is a table"
        is_zero, is_known = network.travel == 0, np.isfinite(network.travel)
        sides = [(is_zero.sum(axis=axis), is_known.sum(axis=axis)) for axis in (0, 1)]
    wordings = (
        (network.facilities, "facility", "to {} from most zones"),
        (network.zones, "zone", "from {} to most facilities"),
    )
    for (zeros, known), (ids, noun, wording) in zip(sides, wordings, strict=True):
        if (odd := (zeros >= _FEW) & (2 * zeros > known)).any():
            problems.warn(
                f"{network.name}: travel is 0 {wording.format(quoted_ids(ids, odd, noun))}; if 0 stands for no route, "
                "put `travel: {replace: {travel: {0: unreachable}}}` in network.yaml"
            )
            return


def _check_longest(network: Network, problems: Problems, scale: float) -> None:
    """A mark such as 9999 or 1e6 stands far above all the trips. A usual mark need only be twice the next longest.

    Those are nines, powers of ten, and the largest numbers of 16 bits, in which large matrices are often stored.
    Marks are judged and named as the file has them, before `multiply` gave them a `scale`.
    """
    travel = network.travel if network.listed_travel is None else network.listed_travel.travel
    assert travel is not None, "there is a table"
    longest = float(travel.max(initial=0, where=np.isfinite(travel)))
    written = longest if scale == 1 else float(f"{longest / scale:.12g}")
    if written < _LEAST_MARK:
        return
    rest = float(travel.max(initial=0, where=travel < longest / 2))
    is_usual_mark = _USUAL_MARK.fullmatch(f"{written:.15g}")
    stands_alone = is_usual_mark and not ((travel > rest) & (travel < longest)).any()
    if rest > 0 and (stands_alone or longest >= _JUMP * rest):
        count = int((np.isfinite(travel) & (travel > rest)).sum())
        problems.warn(
            f"{network.name}: travel of {written:.15g} counts as a trip for {counted(count, 'pair')}, though the next "
            f"longest is {number(rest / scale)}; if it stands for no route, put "
            f"`travel: {{replace: {{travel: {{{written:.15g}: unreachable}}}}}}` in network.yaml"
        )


def _check_reach(network: Network, problems: Problems) -> None:
    stranded = network.demand > 0
    is_cut_off = np.asarray(stranded.any(axis=1))
    for service, reached in enumerate(_reach_by_service(network)):
        stranded[reached, service] = False
        is_cut_off[reached] = False
    if stranded.any():
        remedy = "; in network.yaml, `travel: {no_routes: drop}` leaves out zones with no route" * bool(
            is_cut_off.any()
        )
        problems.warn(
            f"{network.name}: {quoted_ids(network.zones, stranded.any(axis=1), 'zone')} can reach no facility "
            f"for {quoted_ids(network.services, stranded.any(axis=0), 'service')} in demand there{remedy}"
        )


def _reach_by_service(network: Network) -> Iterator[Bools]:
    """For each service (Z): the zones from which the travel table leads to one of its offers."""
    providers = np.split(network.offer_facility, network.service_start[1:-1])
    if (listed := network.listed_travel) is None:
        assert network.travel is not None, "there is a table"
        reachable = np.ascontiguousarray(np.isfinite(network.travel).T)
        for sites in providers:
            yield np.asarray(reachable[sites].any(axis=0))
        return
    has_pairs = np.diff(listed.start) > 0
    for sites in providers:
        is_offered = np.zeros(len(network.facilities), dtype=bool)
        is_offered[sites] = True
        reached = np.zeros(len(network.zones), dtype=bool)
        reached[has_pairs] = np.logical_or.reduceat(is_offered.take(listed.facility), listed.start[:-1][has_pairs])
        yield reached

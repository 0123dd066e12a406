import dataclasses
import pickle

import numpy as np
import pytest

from heuristics import InputError, Network

SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]]
HOLE = [[1, 1], [1, 2], [2, 2], [1, 1]]
ISLAND = [[7, 7], [8.1, 7], [8, 8], [7, 7]]


def network(**more):
    points = {"zone_xy": [[3, 3], [9, 9]], "facility_xy": [[0, 0]]}
    ids = {"zones": ["b", "a"], "facilities": ["F"], "services": ["s"]}
    return Network(**ids, **points, offer_facility=[0], offer_service=[0], capacity=9, demand=[[1], [2]], **more)


def rings(network):
    return [[ring.tolist() for ring in outline] for outline in network.zone_outlines]


def test_outlines_follow_their_zones_through_every_copy_and_leave_the_fingerprint_alone():
    drawn = network(zone_outlines=[[SQUARE, HOLE, ISLAND], []])
    copies = (
        dataclasses.replace(drawn, name="x"),
        pickle.loads(pickle.dumps(drawn)),
        Network(**dataclasses.asdict(drawn)),
    )
    for each in (drawn, *copies):
        assert rings(each) == [[], [SQUARE, HOLE, ISLAND]]
        assert each.fingerprint == network().fingerprint
    assert network(zone_outlines=[[], []]).zone_outlines is None


@pytest.mark.parametrize("outlines", [[[SQUARE]], [SQUARE, []], [[SQUARE[:2]], []], [[np.full((4, 2), np.nan)], []]])
def test_outlines_of_another_shape_are_refused(outlines):
    with pytest.raises(InputError, match="zone_outlines"):
        network(zone_outlines=outlines)

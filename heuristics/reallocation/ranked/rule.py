"""The base class of ranked rules."""

from abc import abstractmethod

from heuristics.errors import InputError
from heuristics.model.arrays import Floats
from heuristics.model.geography.reach import DenseReach, Reach
from heuristics.model.network import Network
from heuristics.model.rules.rule import Pairs, Rule, plain_rule
from heuristics.model.settings import Settings
from heuristics.reallocation.asking import Question
from heuristics.reallocation.ranked.dense import DenseRanked
from heuristics.reallocation.ranked.family import Ranked
from heuristics.reallocation.ranked.listed import ListedRanked
from heuristics.reallocation.ranked.shortlisted import Shortlisted

MOST_SORTED = 512  # facilities; with more, each zone sorts only its best few


class RankedRule(Rule):
    """All of a zone's users take the open offer with the lowest key. Ties go to the facility whose id sorts first."""

    @abstractmethod
    def keys(self, pairs: Pairs) -> Floats:
        """A number for each pair, such as its travel. Only the order within a zone counts."""

    def apply_to(self, reach: Reach, settings: Settings) -> Ranked:
        if not reach.network.has_travel:
            rule, network = plain_rule(settings.rule), reach.network.name
            raise InputError(f"rule={rule} needs a travel table or coordinates, and {network} has neither")
        question = Question(self, self.keys, reach, settings)
        if not isinstance(reach, DenseReach):
            return ListedRanked(question)
        return DenseRanked(question) if len(reach.network.facilities) <= MOST_SORTED else Shortlisted(question)

    def describe(self, network: Network, settings: Settings) -> str:
        return f"Everyone uses the open offer that {type(self).__name__} ranks first for their zone, today and after."

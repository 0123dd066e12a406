"""The base class of weighted rules."""

from abc import abstractmethod

from heuristics.model.arrays import Floats
from heuristics.model.geography.reach import DenseReach, Reach
from heuristics.model.network import Network
from heuristics.model.rules.reallocation import Reallocation
from heuristics.model.rules.rule import Pairs, Rule
from heuristics.model.settings import Settings
from heuristics.reallocation.asking import Question
from heuristics.reallocation.weighted.dense import DenseWeighted
from heuristics.reallocation.weighted.listed import ListedWeighted


class WeightedRule(Rule):
    """A zone's users split over the open offers in proportion to `attractiveness` × `weights`.

    Where the network has flows, those are the weights, and the rule only fills in for pairs with no flow.
    """

    @abstractmethod
    def weights(self, pairs: Pairs) -> Floats:
        """A number above 0 for each pair. Only the ratios within a zone count."""

    def formula(self, settings: Settings) -> str:
        """The shares in a few words, for the report."""
        return f"attractiveness × the weights of {type(self).__name__}"

    def apply_to(self, reach: Reach, settings: Settings) -> Reallocation:
        question = Question(self, self.weights, reach, settings)
        return DenseWeighted(question) if isinstance(reach, DenseReach) else ListedWeighted(question)

    def describe(self, network: Network, settings: Settings) -> str:
        shares = f"modelled as {self.formula(settings)}" if network.flow is None else "the observed flows"
        return (
            "Users of a closed offer spread over the open ones in proportion to their zone's shares. "
            f"Today's shares are {shares}."
        )

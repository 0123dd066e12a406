"""What the search's kernels work on. N is offers, S services and F facilities."""

from heuristics.compiled.record import Record
from heuristics.decomposition.pool_table import PoolTable
from heuristics.model.arrays import Array, Bools, Floats, Ints
from heuristics.reallocation.kernels import Costs
from heuristics.search.kernels.side import Penalties, Violations

MOVES = ("flip", "swap", "facility", "graft", "compound")
FLIP, SWAP, FACILITY, GRAFT, COMPOUND = range(5)
TRIED, ACCEPTED, IMPROVED = range(3)
TALLIED_STAGES = 32  # of a chain; later ones count as the last of these


class Structure(Record):
    """What a problem says of closures, whatever its rule and target. It never changes."""

    service: Ints  # (N)
    benefit: Floats  # (N)
    load_today: Floats  # (N)
    free: Bools  # (N) whether a solver decides on the offer
    key: Ints  # (N) from `offer_keys`
    min_open: Ints  # (S)
    neighbours: Ints  # (N, k) the nearest offers of the same service, and then -1
    site_start: Ints  # (F + 1) into `site_offers`
    site_offers: Ints  # (N) offers by facility
    cover_start: Ints  # (S + 1) the first covering set of each service
    member_start: Ints  # (N + 1) into `member_of`
    member_of: Array  # the covering sets that hold each offer
    block: Ints  # (N) offers have the same if rows tie their services together


class Lane(Record):
    """All that is needed to score one plan after another. Threads that keep to different services may share it."""

    costs: Costs
    displacement_weight: float  # the cost of a unit of today's load at a closed offer, which settles some ties
    sums: Record  # the family's running sums
    covered: Array  # the open offers of each covering set
    effect: Floats  # (N) what closing an offer last added to the cost; NaN if unknown
    memo: Ints  # (S, entries, 2 or 3) a pattern's key, the bits of its cost, and with penalties those of its violation
    remembers: Bools  # (S) whether a service uses the memo
    penalties: Penalties | None  # for side constraints; the limits on loads are then among them, and not in `costs`
    thresholds: Floats  # of an acceptance rule, in temperatures, of which each move draws one; none means Metropolis's


class Walk(Record):
    """A plan that changes by flips, with a journal of the move in hand so that it can be taken back.

    It concerns the services from `first` up to `last`, and `total` and `benefit` count only those.
    """

    structure: Structure
    lane: Lane
    side: Violations | None  # if the lane has penalties
    pool: PoolTable  # gets every pattern that is scored; it may have no rows
    shared: Floats  # (F) facility benefits, where they count
    facility_cost: Floats  # (F) likewise
    first: int
    last: int
    closed: Bools  # (N)
    committed: Bools  # (N) the plan before the move in hand, which the lane's sums describe
    total: float  # the cost of that plan's patterns
    overhead: float  # the cost of the facilities that `closed` does not shut, which belongs to no pattern
    benefit: float
    cost: Floats  # (S)
    gain: Floats  # (S) the benefit of each service's closed offers
    displaced: Floats  # (S) their load today
    fixed: Floats  # (S) the fixed cost of each service's open offers, which is part of `cost`
    opened: Ints  # (S)
    key: Ints  # (S)
    open_at: Ints  # (F)
    length: int  # of the journal
    journal: Ints  # the offers flipped
    before: Floats  # (journal, 3) the service's cost and gain, and the plan's benefit, before each flip
    flips: Ints  # scratch for one service's part of the journal
    best: Bools  # (N) the cheapest plan seen that meets a chain's goal
    best_cost: float
    evaluations: int
    quota: int  # of evaluations
    anchor: int  # the offer around which moves are being drawn
    random: Array  # (1) the generator's state
    tally: Ints  # (stages, moves, 3) the proposals tried, accepted, and that lowered the energy
    stage: int = 0  # the temperatures that the chain in hand has been through
    allowance: float = float("inf")  # the next scoring is of no use if it adds more than this to the cost
    move: int = 0  # the kind of the move in hand


class Goal(Record):
    """A chain minimises its energy, which with s = benefit - `aim` is the augmented Lagrangian

        cost - price × s + stiffness × s² + penalty × (the distance of benefit from the range `least` to `most`).

    Side constraints add their own penalties. Only plans in that range that meet them can be the chain's best.
    """

    aim: float
    price: float = 0.0
    stiffness: float = 0.0
    penalty: float = 0.0
    least: float = 0.0
    most: float = float("inf")
    one_sided: bool = False  # a surplus is never pushed down, and the price never falls below 0
    steering: float = 0.0  # each proposal lowers the price by this times the quadratic term's slope, 2 × stiffness × s
    feasible_share: float = 0.75  # of the time for which each class of side constraints should hold
    adaptation: float = 0.1  # the rise in the logarithm of a broken class's weight, for a proposal on each offer


class Mix(Record):
    """The shares of proposals that are swaps, facility moves, grafts and compound moves; the rest are flips."""

    swap: float
    facility: float = 0.0
    graft: float = 0.0
    compound: float = 0.0
    near: float = 0.3  # the share of swaps between neighbours, whose effects depend most on each other
    focus: float = 0.0  # the chance that a move starts near the last anchor, whose data is still in the cache
    balanced: bool = False  # flips that open are thinned out, where most offers are closed, to match those that close
    screening: float = float("inf")  # a move is scored only if it could pass were remembered effects this far out


class Scope(Record):
    """What a chain may change: `free` (N), the same as a list of `offers`, and the `sites` that it may shut.

    A graft copies a part of one of the `donors` (plans, N).
    """

    free: Bools
    offers: Ints
    sites: Ints
    donors: Bools

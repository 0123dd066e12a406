"""When two numbers count as equal. All but `TINY` are shares of the numbers compared."""

CANCELLATION = 1e-14  # the error of a sum, as a share of its terms' absolute values; bounds are lowered by it
ROUNDING = 1e-12  # two sums of the same terms, in double precision
TIE = 1e-10  # two plans' costs: within this, travel decides between them
PROOF = 1e-9  # a bound this near to a cost proves it
HIGHS = 1e-7  # the same, where HiGHS gives the bound
AGREEMENT = 1e-6  # two independent solvers' optima
SINGLE_PRECISION = 2e-6  # a load summed in single precision, and the evaluator's
SEARCH = 1e-5  # a cost from the search's running sums, and the evaluator's
TINY = 1e-300  # stands in for 0 under a division

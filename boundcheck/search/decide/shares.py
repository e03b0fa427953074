"""How the search's budget is spent.

The stages that always run have shares of `Budget.usual`, which add up to about 1. The others are spent only where there
is something to follow, and have shares of `Budget.search`.
"""

# Of `Budget.usual`.

# Hypothesis finds ends of ranges and equal values quickly, but a draw costs it as much as five trials.
HYPOTHESIS = 0.08
# Spent only if the simplest instance is not admitted.
FIRST_DRAWS = 0.02
# Rounds of evolution, each with the part of its trials that start from nothing: first explore, then refine. The first
# is short, so that a plain violation ends the search early.
ROUNDS = ((0.1, 1.0), (0.12, 0.6), (0.13, 0.3), (0.13, 0.15))
# It is the only defence against a fault with no slope.
TOUR = 0.2
# Plain instances that are followed up the horizons: the defence against a fault that only a long run shows.
LONG_RUNS = 0.2
# At each horizon of the ladder. It starts from the elites, so it has only to adapt them.
ONE_HORIZON = 0.055
# A claim that is proved has less work, and fewer elites to start from, but its ratios must be as tight.
ONE_HORIZON_IF_PROVED = 0.12
# Of either of those, for each climb of a rung's worst trial at the rungs above it.
CARRIED = 0.2
# The same for the best trial of another family.
RIVAL = 0.3
# Before a ratio that seems to grow is followed, its instance is climbed at a tenth of the horizon.
GROWTH_LOOK_BACK = 0.012
# The last digits of the best trial, where it lies between the rungs of the ladder.
LEADER = 0.03
# In place of the ladder where there is none, so about as much as the ladder costs.
WITHOUT_LADDER = 0.3
# Dropping the idle features of a reported trial takes one trial for each gene.
TIDY = 0.03
# New instances at large values of each other integer. Few suit a long sum or many dimensions, so it needs many draws.
INTEGER_AFRESH = 0.4
# A rate has no rounds of evolution, so this takes their place. It keeps to constants near 1, a far smaller space.
RATE_EVOLUTION = 0.3
# Twice at each horizon. A long horizon that falls short of its worst case would hide that the rate is too fast.
RATE_HORIZON = 0.12

# Of `Budget.search`.

# Spent only if nothing was admissible so far. A wrong `untested` is a whole spec lost, so this is generous.
FIRST_ADMISSIBLE = 0.5

# A ratio that grows with the horizon. Long runs are dear, so these buy few trials: first to drop idle features, which
# makes each later trial count, then to climb at the top of the ladder, and then at each tenfold horizon beyond it.
GROWTH_TIDY, GROWTH_CLIMB, GROWTH_STEP = 0.1, 0.6, 0.4
# Spent only if some mean rests on rare outcomes: at the top of the ladder, and at ten times that if they gained there.
RARE_EVENTS = (0.2, 1.5)
# Before those, a rung lower, unless the spec bounds a moment of some order.
RARE_EVENTS_GLANCE = 0.02
# The dearest single trial beyond the ladder, so that a climb there has room for more than one.
DEAREST_TRIAL = 0.25

# Each other integer: one trial at each power of ten from a few starts, and then a climb if the ratio rises.
INTEGER_SCAN, INTEGER_CLIMB = 0.15, 0.15
# Spent only if the worst trials are degenerate. It keeps to short horizons, where trials are cheap.
NOT_DEGENERATE = 0.05
# Spent only if no algorithm could fail the worst trials. It climbs from one long run.
COULD_FAIL = 0.05

# Once the claim looks false: short horizons often hold a plainer counterexample than the first one found.
PLAINER_LEADS = 0.025
# A violation that is larger needs fewer fresh runs to confirm, and survives more rounding of its numbers.
STRONGER_LEAD = 0.01
# Spent only if a violation in several dimensions cannot be confirmed: the best start in one, before it is climbed.
ON_A_LINE = 0.2
# A refutation is read by a person, so shrinking has a floor, in work, that holds at quick effort too.
SHRINK, LEAST_SHRINK_WORK = 0.1, 7e8

# Spent only where the worst case seems to outgrow a rate, on each horizon that lags behind the next.
RATE_SECOND_LOOK = 0.25
# All the cells of a sweep together, which leaves each cell of a heat map half of what a horizon gets.
SWEEP = 1.5

# The whole budget of a claim about one or two numbers: a line or a plane is soon covered.
LINE_OR_PLANE = 0.25
# On a fixed problem with no parameter but the horizon. A claim may fail at odd horizons alone, or between two rungs.
HORIZON_SCAN = 0.08
# The longest run on a fixed problem, where a hundred trials are enough for the few parameters that are left.
RUN_ON_A_FIXED_PROBLEM = 0.01

# A factor of `Budget.usual`: a claim that is proved has no counterexample to find.
PROVED = 0.4

# Of `Budget.search`, in place of `Budget.usual`, where there are no generations to make up for fewer single trials.
UNTRACED = 1.4

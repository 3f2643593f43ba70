"""Every tolerance of the search among whole numbers, with its unit and its reason.

A deduction is loosened by its own rounding, towards the side that keeps points. An amount belongs
to a row and is applied before any division, so that no big M multiplies it. Amounts are in the
units of `mip/presolve/restatement/`, in which a row's ordinary terms are not far from 1.

A kernel copies what it needs into C variables of the same names. The LP's presolve has its shares
of rounding in `presolve/rounding.pxd`.
"""

# Arithmetic.

# Share of a number: two roundings, which cover one sum or one product and the reading of its data.
ROUNDING = 4.5e-16
# Up to this, sums of whole numbers are exact.
EXACT = 2.0**53
# Amount: whole sums differ by 1 or more, so this much slack changes nothing in a row of them.
WHOLE_SLACK = 0.25
# Amount, below which a number only marks a place in a sparse vector or guards a division.
TINY = 1e-200

# The model's own data.

# Share of an integer's bound, and amount, by which it may miss a whole number other than zero.
BOUND_SHARE, BOUND_AMOUNT = 1e-14, 1e-9
# Amounts between which a limit or a bound with many digits, among ordinary ones, is a rounded zero
# such as 100 sin(π). Numbers from 1/16 on have no digits below the first.
LEAST_NOISE, MOST_NOISE = 2.0**-56, 1e-12
# Share of an entry by which it may miss a decimal, for a common divisor: 0.1 is no float.
DECIMAL_SHARE = 1e-15
# Units of an integer by which a start may miss a whole number: other solvers round no better.
START_WHOLE = 1e-5
# Value, in the model's units, below which a point's entry is first tried as zero. A guess only.
DUST = 1e-11
# A solution is taken without solving for its continuous values if no row misses by more than these:
# a share of `tolerance` times its terms, up to 1, and a share of its continuous terms.
SOLUTION_TOLERANCE_SHARE, SOLUTION_TERM_SHARE = 0.1, 1e-14
# A value counts as at most this large in the tolerance of a lazy row, so that no far origin, as in
# Unix times, excuses a miss.
FAR_VALUE = 1e3
# Roundings that a budget which was worked out, and the prices beside it, may have gone through.
DATA_ROUNDINGS = 4
# What the terms of a row with tails may add up to, apart from those that its tails answer for.
LESSER_TERMS = 1e6
# Shares of their rounding by which held rows in conflict are widened in turn: a plan uses it all.
WIDENINGS = (1e-7, 1e-2, 1.0)
# Multiple of the least cost, or of the least entry in its row, from which a number is a penalty.
PENALTY_RATIO = 1e6

# Reductions.

# Amount and share of a limit that presolve may leave in it as rounding. It widens a limit by more.
CARRIED_AMOUNT, CARRIED_SHARE = 1e-10, 2e-14
# Amount and share of its terms by which a row's limit is loosened before it is rounded to whole
# numbers. They exceed the two above, and a solution that uses them up still passes the verifier.
ROW_AMOUNT, ROW_SHARE = 1e-9, 1e-13
# Entry below which the division by it would make much of that amount. No reduction leaves a smaller
# one, fixes its column by a forcing row, or takes a bound from it without widening.
SMALL_ENTRY = 1e-3
# Entry from which a product or a quotient may be rounded and yet look whole, and so pass for exact.
# Its row or column is not merged with a twin, and no substitution makes such an entry.
LARGE_ENTRY = 1e9
# Amount by which propagation lets a row miss. The row stays, so more only deduces less.
LEEWAY = 1e-7
# Range of a continuous column that is left to it by rounding alone, and so fixes it.
FIXED_RANGE = 1e-11
# Share of its terms by which a cut or a learned row is loosened, for its long derivation.
DERIVED_SHARE = 1e-12
# Share of a column's new bound, from a surrogate, by which it is loosened; likewise an amount.
PADDING_SHARE, PADDING_AMOUNT = 1e-6, 1e-9

# The relaxation, in a problem scaled to about 1.

# The pivots' own. No bound rests on them: it is summed afresh from the true costs.
PRIMAL_TOLERANCE, DUAL_TOLERANCE = 1e-9, 1e-9
# Amount of a conflict below which a node counts as feasible: the data may be rounded.
LEAST_CONFLICT = 1e-7
# The same for the first relaxation, as a share of its limits. A slighter one goes to the tree.
SURE_CONFLICT = 1e-5
# Share of its terms that a surrogate may have lost to rounding (Neumaier and Shcherbina 2004).
SURROGATE_SHARE = 2e-14
# Reduced cost, and share of its own terms, that is rounding and counts as zero.
REDUCED_COST_DUST, REDUCED_COST_SHARE = 1e-13, 4e-15
# Reduced cost that the pivots may leave with the wrong sign, and the same in a conflict.
SLIGHT_DUAL, SLIGHT_WEIGHT = 2 * DUAL_TOLERANCE, 1e-11
# Share of the largest dual that a solve with the basis may leave in any reduced cost.
DUAL_SHARE = 1e-13
# Distance at which a reduced cost within those tolerances is charged, where its bound is missing.
REACH = 1e4

# The objective.

# Share of the objective within which two solutions count as equal, unless it moves in larger steps.
EQUAL_SHARE = 2e-9
# Share of its terms by which the verified objective of the best solution must leave the search's
# interval to refute it. Less may come from the rows' tolerance.
REFUTING_SHARE = 1e-6
# Share of the objective by which a node's bound may fall short of its LP's optimum, at any gap.
BOUND_LOSS = 1e-10
# Share of a step by which a bound may fall short of a value that the objective can take.
STEP_DOUBT = 1e-4

# Choices. These pick what to branch on or to cut off, and no claim rests on them.

# Distance from a whole number, or from a bound, that counts as none. Behind a large entry, an
# integer's distance is measured in its scaled units.
NEAR = 1e-6
# Distance by which a cut must cut the point off.
LEAST_EFFICACY = 1e-5
# Multiple of the rounding in a sum of rows that a divisor, or the excess of a cover, must exceed.
ABOVE_NOISE = 1e5
# Share within which two scores are a tie.
TIE = 1e-9
# Amount beyond which a bound's rise would only bring rounding into a cut.
LARGEST_RISE = 1e9

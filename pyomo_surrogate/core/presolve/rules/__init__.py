"""One file for each rule, with its undo.

`apply(work)` tries a rule on the rows or columns that have changed since it last did. An undo
turns an optimal pair of the problem after the reduction into one of the problem before it. It
goes by the signs of duals, never by a value's being at a bound, so a nearly optimal pair stays
nearly optimal. A rule that meets infeasibility or unboundedness changes nothing.
"""

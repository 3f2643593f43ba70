"""Convex quadratic objectives: `newton` on the same system with Qx added, then active-set steps."""

"""`sensitivity`, of constraints, variables and Params."""

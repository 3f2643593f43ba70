"""An LP's attempts: projections, their finish, and the proof that there is no optimum."""

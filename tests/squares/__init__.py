"""Users' integer models with a big M and in awkward units, judged beside a tame twin."""

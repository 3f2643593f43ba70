"""Newton steps along the central path of a problem with cones."""

"""From products and roots as they were written to linear rows and cones."""

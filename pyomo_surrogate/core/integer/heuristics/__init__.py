"""Ways to a plan that prove nothing. Each is given its work by count."""

"""Ways to a solution that prove nothing. Each is given its work by count."""

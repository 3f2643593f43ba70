"""The compiled loops of the heuristics. Each is given its work by count."""

"""Models with integers: collections of them, a tiny one, and one that is solved again and again."""

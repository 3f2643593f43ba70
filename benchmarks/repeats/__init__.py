"""Many solves of one model."""

"""What the parts share: the LPs, timed and checked runs, the command line and the tables."""

"""What every part of a solve runs under: its budget, its journal and the machine."""

"""`explain`, and the ways in which its table shows itself."""

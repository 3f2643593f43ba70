"""Questions about a solved LP, answered by further pivots and further LPs."""

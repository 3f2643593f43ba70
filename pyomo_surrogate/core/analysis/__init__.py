"""Questions about a solved LP, each answered by solving further LPs."""

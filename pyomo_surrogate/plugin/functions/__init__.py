"""The functions that a solve may be given: `lazy`, `cuts` and `callback`."""

"""The core alone, from arrays to arrays."""

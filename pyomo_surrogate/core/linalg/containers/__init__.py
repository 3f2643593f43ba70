"""The growing arrays and lists that kernels share, and their memory."""

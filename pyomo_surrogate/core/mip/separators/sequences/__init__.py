"""Cuts for routes and schedules, in which binaries say that one time or load follows another."""

"""Cones beside integers: their tangents are the lazy rows of one tree."""

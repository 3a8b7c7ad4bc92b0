"""Segments: the cases with one value of one attribute, and what goes with a bad outcome."""

"""Stride parameters, summaries and features."""

"""Whole studies: parallel analysis, the cache, papermill runs, reports and their provenance."""

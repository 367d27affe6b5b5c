"""Filters, gaps and orientation: plain functions over arrays."""

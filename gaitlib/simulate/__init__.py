"""Seeded recordings with a known truth. Figures from them are never clinical evidence."""

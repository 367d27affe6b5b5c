"""Agreement and group statistics. They see tables only."""

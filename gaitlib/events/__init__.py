"""One detector per sensor; all return the same table of side, event and time."""

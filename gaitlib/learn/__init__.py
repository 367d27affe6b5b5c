"""Models, and validation that keeps each subject on one side of a split. They see tables only."""

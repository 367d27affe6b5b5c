"""One reader per format. Each turns the head of a file into a `Plan`, or returns None if it is not its own."""

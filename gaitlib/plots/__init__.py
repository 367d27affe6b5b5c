"""Static figures. Each function takes tables or a recording and returns a matplotlib figure."""

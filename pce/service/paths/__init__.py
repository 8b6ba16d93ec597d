"""Path queries with many answers, and the fronts that are computed ahead of them."""

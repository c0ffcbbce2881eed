"""The distribution of coming rates."""

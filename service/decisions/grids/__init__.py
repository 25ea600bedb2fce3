"""Where a grid comes from: memory, Redis, or a solve."""

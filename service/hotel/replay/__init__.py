"""Sell a hotel's past stays again under each policy, to see what the advice would earn."""

"""A hotel: its exports, its room types, their fit, and the replay of its past."""

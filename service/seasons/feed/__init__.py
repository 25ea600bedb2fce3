"""The feed of advice: a sweep of all dates, and then those that have changed."""

"""Deliver the list of actions, and record what was accepted. See docs/engineers/apply.md."""

"""Deliver the list of actions, and record what was accepted. docs/apply.md states the rules."""

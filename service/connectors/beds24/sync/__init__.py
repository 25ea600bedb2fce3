"""Keep the store in step with Beds24. docs/apply.md states the rules."""

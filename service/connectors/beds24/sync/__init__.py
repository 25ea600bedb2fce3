"""Keep the store in step with Beds24. docs/engineers/apply.md states the rules."""

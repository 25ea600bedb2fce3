"""The webhooks of booking systems and shops, the sync with Beds24, and the delivery of actions."""

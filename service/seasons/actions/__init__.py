"""What to change today: the list, the warnings about it, and the record of what was done."""

"""What to change today: the list, the doubts about it, and the record of what was done."""

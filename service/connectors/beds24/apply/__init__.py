"""Close and open partner channels in the calendar of Beds24."""

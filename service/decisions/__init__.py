"""From a state to an answer."""

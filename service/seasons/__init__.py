"""From a product and its events to the state and the advice of each date."""

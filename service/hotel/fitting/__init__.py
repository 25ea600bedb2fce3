"""Learn a product from past bookings, and replay them."""

"""Past reservations: reading exports, fitting a product, replaying seasons."""

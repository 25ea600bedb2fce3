"""Durable storage of products and events."""

"""What goes over the wire: Pydantic models for requests, typed dictionaries for answers."""

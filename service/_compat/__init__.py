"""What only programs written against release 1.0 need."""

"""The calls to Beds24's API, version 2, that `sync` and `apply` make."""

"""Back ends: each connects stations to a medium."""

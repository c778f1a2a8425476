"""Who hears each frame, and when."""

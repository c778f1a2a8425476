"""Forwarding strategies. Each public module is one, under its own name."""

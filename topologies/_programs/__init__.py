"""Ordinary NDN programs that topologies start. They know nothing of the testbed."""

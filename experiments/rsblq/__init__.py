"""The evaluation of the RSBLQ paper. See docs/papers/rsblq.md."""

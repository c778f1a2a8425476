"""The evaluation of the hybrid NPA paper. See docs/papers/hybrid-npa.md."""

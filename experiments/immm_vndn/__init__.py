"""The evaluation of the iMMM-VNDN paper. See docs/papers/immm-vndn.md."""

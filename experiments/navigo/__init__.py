"""The evaluation of the Navigo paper. See docs/papers/navigo.md."""

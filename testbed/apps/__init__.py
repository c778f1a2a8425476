"""Built-in applications: consumers, producers, and the workloads between them."""

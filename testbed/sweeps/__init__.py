"""Many runs: expanding a sweep, running and resuming it, and judging a paper's claims."""

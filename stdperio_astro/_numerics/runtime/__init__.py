"""Arrays, size limits, threads, messages and the seeded engine that runs simulations."""

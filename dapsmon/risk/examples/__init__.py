"""What `--example` writes: commented configs, and simulated traffic for them."""

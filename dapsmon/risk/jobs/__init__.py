"""The built-in jobs: each takes a config and its traffic to a model, and the answer to a Result."""

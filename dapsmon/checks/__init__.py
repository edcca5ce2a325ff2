"""The tests, and the weighing of their evidence into findings."""

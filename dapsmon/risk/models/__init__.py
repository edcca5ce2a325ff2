"""The collision-risk models as plain functions of numbers. Nothing here reads a file."""

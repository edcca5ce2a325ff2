"""What the engine hands to its drivers, and how results add up."""

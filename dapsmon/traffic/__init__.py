"""What is known of each aircraft and of the air around it."""

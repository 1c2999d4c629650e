"""Running the steps: reading the inputs, scheduling, resuming and progress."""

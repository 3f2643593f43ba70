"""What asks the machine for threads and memory."""

"""What one node of the tree is made of: its bounds, its relaxation, and what they prove."""

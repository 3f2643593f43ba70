"""What people ask once there is a plan: what changed, why not, and what else."""

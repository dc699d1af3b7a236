"""Quality control: whether the seeds were found, and the ground covered."""

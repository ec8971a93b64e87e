"""What a run gives back, and the folder that a job saves its result in."""

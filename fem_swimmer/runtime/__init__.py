"""The surroundings of a job: ranks, signals, progress, and starting DOLFINx and Matplotlib."""

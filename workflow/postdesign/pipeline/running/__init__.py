"""Around a run: starting it, its memory, the warm process of its jobs, and its progress."""

"""What is no job of the workflow: the checks before it, the chain of stages, and commands."""

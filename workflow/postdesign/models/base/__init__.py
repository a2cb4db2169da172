"""What a family must say, what it may add, and the tools that every family can use."""

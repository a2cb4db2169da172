"""The method of Hagar & Stevens as pure functions on arrays."""

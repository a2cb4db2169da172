"""The rules that try the final design in scenarios that its study does not list."""

"""Linear regression with normal errors."""

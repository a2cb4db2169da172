"""Rule `fit`."""

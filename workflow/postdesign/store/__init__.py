"""Results on disk: where they go, how they are written, and the manifest."""

"""Past the paper's two sizes: pooling every size, staircases, and exact designs."""

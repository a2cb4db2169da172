"""What several stages use: the problem, the plan, and ways to read simulated trials."""

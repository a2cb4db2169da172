"""The base of the families with one parameter for each arm: means and proportions."""

"""What an editor needs to complete and check a study file."""

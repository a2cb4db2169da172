"""A study's analyses: when they come, and what each decides. A fixed design has one."""

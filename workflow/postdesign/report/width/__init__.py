"""The report of a design that is sized by `targets.width` alone, and so has no test to describe."""

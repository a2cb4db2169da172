"""Posteriors from draws: kernel density estimates, NUTS and importance sampling."""

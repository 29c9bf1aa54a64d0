"""Solves in which the engineer requires, forbids or keeps routes, and what that costs."""

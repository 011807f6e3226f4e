"""Maintenance scripts. The Makefile runs them as modules."""

"""Summaries, figures and output files of fitted models."""

"""Uncertainty and sensitivity analysis for compartmental disease models."""

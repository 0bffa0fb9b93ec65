"""Turbines' production, registers and power curves."""

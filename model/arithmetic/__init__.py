"""Specs of the arithmetic cores."""

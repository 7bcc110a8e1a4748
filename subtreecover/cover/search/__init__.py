"""Strategies that find covers."""

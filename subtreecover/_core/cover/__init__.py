"""Kernels that find covers and bound them. docs/method.md defines their words."""

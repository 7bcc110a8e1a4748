"""How a search for a cover under a cap ended. The values are in outcome.pxd."""

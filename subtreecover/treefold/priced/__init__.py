"""The priced search: multipliers on the upper rows, and a dynamic program over the changes that stay cheap."""

"""Split a pytest suite into shards, by what its tests and their shared fixtures cost.

`recorder` and `selector` are the plugins that pytest calls, and the only modules that import it. The top-level module
`pytest_subtreecover` declares their options.
"""

"""Dantzig and Wolfe's decomposition: multipliers from a master LP, and small cores that HiGHS finishes."""

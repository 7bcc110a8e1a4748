# Used only by other kernels, through pair_search.pxd.

# Used only by other kernels, through vector_pool.pxd.

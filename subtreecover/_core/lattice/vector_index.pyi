# Used only by other kernels, through vector_index.pxd.

"""Chen and Marx's augmentation algorithm, which uses no LP or MIP solver."""

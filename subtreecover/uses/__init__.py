"""One module or package for each job that people have. They call the solvers, and hold no copy of them."""

"""What all kernels share: the budget, memory, sorting, random numbers and portable primitives."""

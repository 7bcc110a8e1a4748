"""The hand-off to HiGHS, for what the kernels leave."""

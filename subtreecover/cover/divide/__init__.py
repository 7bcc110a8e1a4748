"""Many tours: divide a tree into parts and regions, and work on each in time that is linear in its size."""

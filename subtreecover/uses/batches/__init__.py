"""Token batches for trainers that compute a shared prefix once."""

from subtreecover.uses.batches.api import batch_sequences
from subtreecover.uses.batches.plan import BatchPlan

__all__ = ["BatchPlan", "batch_sequences"]

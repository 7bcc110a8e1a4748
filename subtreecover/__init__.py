"""Cover a weighted tree with rooted subtrees; solve tree-fold integer programs; compute Graver bases."""

from subtreecover import _core  # noqa: F401 (an unbuilt checkout says how to build)
from subtreecover.cover import *  # noqa: F403
from subtreecover.errors import Error, InputError, Interrupted, LimitError, VerificationError  # noqa: F401
from subtreecover.io import *  # noqa: F403
from subtreecover.lattice import *  # noqa: F403
from subtreecover.status import Status  # noqa: F401
from subtreecover.tree import *  # noqa: F403
from subtreecover.treefold import *  # noqa: F403

"""A model checker for Petri nets: LTL, CTL, bounds, liveness, soundness, and symbolic observation graphs.

Start from a `Net`: load one from a file, build one with `NetBuilder`, or take one from pm4py or SNAKES.
"""

from importlib.metadata import version

from ._blueprint import Arc, Place, Transition
from ._builder import NetBuilder
from ._errors import Error, InputError, LimitError, NetWarning, UnboundedError
from ._figures import Aggregate, Edge, Sog, StateSpace
from ._net import Net
from ._options import AnalysisOptions, CheckOptions, CountOptions, Limits, LivelockOptions, SogOptions
from ._results import Bound, Result, Results, Verdict
from ._trace import Step, Trace

__version__ = version("sogmc")

__all__ = [
    "Aggregate",
    "AnalysisOptions",
    "Arc",
    "Bound",
    "CheckOptions",
    "CountOptions",
    "Edge",
    "Error",
    "InputError",
    "LimitError",
    "Limits",
    "LivelockOptions",
    "Net",
    "NetBuilder",
    "NetWarning",
    "Place",
    "Result",
    "Results",
    "Sog",
    "SogOptions",
    "StateSpace",
    "Step",
    "Trace",
    "Transition",
    "UnboundedError",
    "Verdict",
]

"""rfexposure assesses the RF exposure of radio products, with the regulations kept as data.

The names in `__all__` are the public interface. The modules beneath are not, and may change.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rfexposure.version import __version__

if TYPE_CHECKING:
    from rfexposure.api import audit, evaluate, evaluate_many, explain, load_device, report, solve
    from rfexposure.assessment.results import Result
    from rfexposure.auditing.claim_findings import Audit
    from rfexposure.checking.sweep import Batch
    from rfexposure.devices.manifest import Device
    from rfexposure.diagnostics import InputError
    from rfexposure.explaining.trace import Explanation
    from rfexposure.solving.solutions import Solution

__all__ = [
    "Audit",
    "Batch",
    "Device",
    "Explanation",
    "InputError",
    "Result",
    "Solution",
    "__version__",
    "audit",
    "evaluate",
    "evaluate_many",
    "explain",
    "load_device",
    "report",
    "solve",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a command pays only for the libraries that it needs.
    if name in __all__:
        return getattr(import_module("rfexposure.api"), name)
    raise AttributeError(f"module 'rfexposure' has no attribute {name!r}")

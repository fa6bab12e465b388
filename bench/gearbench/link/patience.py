"""The old name of `timeouts`, until its last users have followed."""

from gearbench.link.timeouts import TIMEOUT_VARIABLE as VARIABLE
from gearbench.link.timeouts import timeout_s

__all__ = ["VARIABLE", "timeout_s"]

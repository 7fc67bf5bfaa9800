"""All that covidray asks of Ray for which it has no public interface.

The names are those of the releases in `releases.RAY`, on each of which the tests run.
"""

import contextlib
import importlib
from collections.abc import Iterator
from typing import Any


def read_environment_again() -> None:
    """Make Ray read its settings and token again: it keeps those that it first read."""
    raylet: Any = importlib.import_module("ray._raylet")
    raylet.Config.initialize("")
    raylet.AuthenticationTokenLoader.instance().reset_cache()


def address_of_running_cluster() -> str:
    """Return the address that `ray.init(address="auto")` would join."""
    from ray._private.services import get_ray_address_from_environment

    return get_ray_address_from_environment("auto", None)


@contextlib.contextmanager
def bare_loopback_node() -> Iterator[None]:
    """Start nodes with no autoscaler, dashboard or log relay, which take half of a start."""
    from ray._private import node, ray_constants, utils

    with contextlib.ExitStack() as stack:

        def replace(owner: Any, name: str, value: Any) -> None:
            stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, value)

        for name in ("start_monitor", "start_api_server", "start_log_monitor"):
            replace(node.Node, name, lambda *arguments, **options: None)
        replace(utils, "get_dashboard_dependency_error", ImportError)  # makes the agent minimal
        replace(ray_constants, "ENABLE_RAY_CLUSTER", False)  # `privacy.LOOPBACK`, for this process
        yield

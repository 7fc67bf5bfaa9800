"""How much memory is left, under whichever limits this process has."""

import resource
from pathlib import Path

import psutil

CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def free_bytes() -> int:
    used = psutil.Process().memory_info()
    free = [psutil.virtual_memory().available]
    for path in map(Path, CGROUP_LIMITS):
        if path.is_file() and (limit := path.read_text().strip()).isdigit():
            free.append(int(limit) - used.rss)
    caps = {resource.RLIMIT_AS: used.vms, resource.RLIMIT_DATA: getattr(used, "data", used.rss)}
    for kind, taken in caps.items():
        if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            free.append(cap - taken)
    return max(min(free), 0)

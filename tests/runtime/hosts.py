"""Hosts on one machine. Each has a network and a disk of its own, and a veth pair to one bridge.

The bridge is in the sealed namespace in which the tests run, which plays the user's own computer.
"""

import contextlib
import itertools
import os
import subprocess
import tempfile
from pathlib import Path

import psutil

from covidray.numerics.compiling import kernels_folder
from tests.helpers import background, wait_for

BRIDGE, SUBNET = "lan", "192.0.2"  # kept for examples, and routed nowhere (RFC 5737)


def ip(*words, host=None):
    prefix = host.prefix if host else ()
    subprocess.run([*prefix, "ip", *map(str, words)], check=True, capture_output=True)


class Lan(contextlib.ExitStack):
    def __init__(self, hidden):
        """No host sees what is in the folder `hidden`."""
        super().__init__()
        self.hidden, self._numbers = hidden, itertools.count(2)
        # The same short path on every host, where each has a disk of its own.
        self.disk = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="h", dir="/tmp")))
        self.add_bridge(BRIDGE, self)
        ip("address", "add", f"{SUBNET}.1/24", "dev", BRIDGE)

    def add_bridge(self, name, stack):
        ip("link", "add", name, "up", "type", "bridge")
        stack.callback(ip, "link", "delete", name)

    def add_host(self, name):
        return Host(self, name, f"{SUBNET}.{next(self._numbers)}")


class Host:
    def __init__(self, lan, name, address):
        self.lan, self.name, self.address, self.home = lan, name, address, lan.disk / "home"
        # Kernels come with the software, as in the image, and cannot be written.
        script = """
            mount -t tmpfs none "$1" && mkdir "$1/home" "$1/kernels" &&
            mount -o bind,ro "$2" "$1/kernels" && mount -t tmpfs none "$3" &&
            mount -t tmpfs none /dev/shm && touch "$1/up" && exec sleep infinity
        """
        kernels_folder().mkdir(parents=True, exist_ok=True)
        folders = lan.disk, kernels_folder(), lan.hidden
        apart = "unshare", "--net", "--mount", "sh", "-c", script, "sh", *folders
        self.pid = lan.enter_context(background(*apart, log=self.log)).pid
        wait_for(self.seen(lan.disk / "up").exists, 20)
        entering = "nsenter", f"--target={self.pid}", "--net", "--mount"
        self.prefix = *entering, "env", f"--chdir={self.home}"
        ip("link", "add", name, "up", "type", "veth", "peer", "eth0", "netns", self.pid)
        lan.callback(self._shut_down)
        ip("address", "add", f"{address}/24", "dev", "eth0", host=self)
        for link in ("lo", "eth0"):
            ip("link", "set", link, "up", host=self)
        self.plug_in()

    def _shut_down(self):
        """An orphan would keep its link alive, and later tests need loopback alone."""
        ip("link", "delete", self.name)
        own = os.readlink(f"/proc/{self.pid}/ns/net")
        assert own != os.readlink("/proc/self/ns/net")
        for process in psutil.process_iter():
            with contextlib.suppress(OSError, psutil.Error):
                if os.readlink(f"/proc/{process.pid}/ns/net") == own:
                    process.kill()

    @property
    def log(self):
        return self.lan.hidden / f"{self.name}.log"

    @property
    def environment(self):
        own = {"HOME": self.home, "TMPDIR": self.lan.disk, "RAY_TMPDIR": self.lan.disk}
        own |= {"COVIDRAY_CACHE_DIR": self.home / "cache"}
        own |= {"NUMBA_CACHE_DIR": self.lan.disk / "kernels"}
        return {name: str(path) for name, path in own.items()}

    def seen(self, path):
        """A path of this host, as the tests can read it."""
        return Path(f"/proc/{self.pid}/root", *Path(path).parts[1:])

    def start(self, *command, variables):
        environment = os.environ | variables | self.environment
        return background(*self.prefix, *command, log=self.log, env=environment)

    @property
    def bytes_received(self):
        return psutil.net_io_counters(pernic=True)[self.name].bytes_sent

    def cut_off(self):
        """Silently, as when a switch fails: its packets are lost, and nobody is told."""
        ip("link", "set", self.name, "nomaster")

    def plug_in(self):
        ip("link", "set", self.name, "master", BRIDGE)

    @contextlib.contextmanager
    def delayed(self, milliseconds):
        """Each way, through VDE's wirefilter, which needs no module of the kernel."""
        near, far, spur = (f"{self.name}-{part}" for part in ("a", "b", "c"))
        with contextlib.ExitStack() as stack:
            self.lan.add_bridge(spur, stack)
            for tap, bridge in ((near, spur), (far, BRIDGE)):
                ip("tuntap", "add", tap, "mode", "tap")
                stack.callback(ip, "link", "delete", tap)
                ip("link", "set", tap, "master", bridge, "up")
            socket = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")), "hub")
            options = {"log": self.log, "stdin": subprocess.PIPE}
            hub = "vde_switch", "--hub", "--tap", near, "--sock", socket
            stack.enter_context(background(*hub, **options))
            wait_for((socket / "ctl").exists, 20)
            wire = "wirefilter", "-v", f"{socket}:tap://{far}", "-d", str(milliseconds)
            stack.enter_context(background(*wire, **options))
            ip("link", "set", self.name, "master", spur)
            stack.callback(self.plug_in)
            yield

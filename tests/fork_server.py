"""Runs the command in forks of a process that has already imported NumPy, PyAV and the pipeline.

Importing is most of a short run. A fork still has its own pipes, signals and exit status, and ends
as any Python process does. The manual's examples, and runs that need their own environment, start
the command from nothing.
"""

import atexit
import contextlib
import gc
import json
import os
import runpy
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import import_module
from pathlib import Path

TIMEOUT = 120

_PRELOADED = [
    "broadcastcs.cli.commands.convert",
    "broadcastcs.pipeline.conversion",
    "broadcastcs.media.read.av_source",
    "broadcastcs.media.write.av_sink",
]
_FIRST_ENVIRONMENT = dict(os.environ)


def is_usable():
    """Some variables are read only as Python starts, so a fork would miss a change in them."""
    changed = os.environ.items() ^ _FIRST_ENVIRONMENT.items()
    return sys.platform == "linux" and not any(
        name.startswith(("PYTHON", "LANG", "LC_", "TZ")) for name, _ in changed
    )


def run(words, stdin, cwd="."):
    """As `subprocess.run`, with the output captured."""
    (its_in, our_in), (our_out, its_out), (our_err, its_err) = (os.pipe() for _ in range(3))
    request = json.dumps([os.path.abspath(cwd), words, dict(os.environ)]).encode()
    socket.send_fds(_server(), [request], [its_in, its_out, its_err])
    for end in (its_in, its_out, its_err):
        os.close(end)
    with ThreadPoolExecutor(2) as pool:
        output = pool.map(_read, (our_out, our_err))
        with contextlib.suppress(BrokenPipeError), open(our_in, "wb") as file:
            file.write(stdin)
    status = int(_server().recv(16))
    assert status != -signal.SIGALRM, f"{words} took more than {TIMEOUT} s"
    return subprocess.CompletedProcess(words, status, *output)


def _read(descriptor):
    with open(descriptor, "rb") as file:
        return file.read()


@cache
def _server():
    ours, its = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with its:
        process = subprocess.Popen(
            [sys.executable, "-m", __name__, str(its.fileno())],
            cwd=Path(__file__).parent.parent,
            env={"OPENBLAS_NUM_THREADS": "1"} | _FIRST_ENVIRONMENT,  # as the command sets it
            pass_fds=[its.fileno()],
            # Python fits sys.stdin and the others to what they are at its start.
            **dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE),
        )
    atexit.register(process.communicate)
    atexit.register(ours.close)
    return ours


def _serve(connection):
    """Returns only in a fork, which is then set up as the command's process."""
    for name in _PRELOADED:
        import_module(name)
    gc.freeze()
    while True:
        request, ends, _, _ = socket.recv_fds(connection, 1 << 18, 3)
        if not request:
            sys.exit()
        if not (child := os.fork()):
            break
        for end in ends:
            os.close(end)
        connection.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    connection.close()
    for number, end in enumerate(ends):
        os.dup2(end, number)
        os.close(end)
    sys.path[0], sys.argv[1:], environment = json.loads(request)
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(sys.path[0])
    signal.alarm(TIMEOUT)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
    runpy.run_module("broadcastcs", run_name="__main__")

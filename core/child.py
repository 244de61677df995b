"""A Python child process that streams its findings and can be ended at any moment."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

Tell = Callable[[str, Any], None]

#: The message that follows a child's last.
GONE = "gone"


class Child:
    """Runs `python -m module`, which must call `serve`. Messages are pairs (what, value)."""

    def __init__(self, module: str, **environment: str) -> None:
        paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": paths} | environment,
            start_new_session=True,  # Ctrl-C is for the parent to handle.
        )
        self._requests: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        for work in (self._write, self._read):
            threading.Thread(target=work, daemon=True).start()

    def ask(self, request: object) -> None:
        self._requests.put(request)

    def hear(self, seconds: float) -> tuple[str, Any] | None:
        """The next message, or None if none comes in time."""
        with suppress(queue.Empty):
            return self._messages.get(timeout=max(seconds, 0))
        return None

    def end(self) -> None:
        self._process.kill()
        self._requests.put(None)
        self._process.wait()

    def _write(self) -> None:
        assert self._process.stdin is not None
        with suppress(OSError), self._process.stdin as pipe:
            while (request := self._requests.get()) is not None:
                pickle.dump(request, pipe)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with suppress(OSError, EOFError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                self._messages.put(pickle.load(pipe))
        self._messages.put((GONE, self._process.wait()))


def serve(answer: Callable[[Any, Tell], None]) -> None:
    """The child's side: answer requests until the parent goes."""
    # Solvers and users' functions may print or read, so the pipes move out of their way.
    inward, outward = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for standard in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    requests: queue.SimpleQueue[object] = queue.SimpleQueue()
    lock = threading.Lock()

    def listen() -> None:
        try:
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    requests.put(pickle.load(inward))
        finally:
            os._exit(0)

    def tell(what: str, value: Any) -> None:
        with lock, suppress(BrokenPipeError):
            outward.write(pickle.dumps((what, value)))
            outward.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        answer(requests.get(), tell)

"""Run a task on a decision diagram without risk to the caller's interpreter.

One step of relibmss can grow without bound and cannot be interrupted; it ends the process when
memory runs out, and it recurses once for each variable. So a task runs here only while every
step is sure to be small. Otherwise it starts again in a second interpreter, which is watched.
The plain Python diagram counts each node as it is made, and needs no watching.
"""

import contextlib
import pickle
import re
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TypeVar

from reliabkit.boolean import _bdd as bdd
from reliabkit.boolean import _plain_bdd
from reliabkit.boolean.gates import Layout, from_flat
from reliabkit.errors import TooLargeError

Result = TypeVar("Result")

MAX_NODES = 20_000_000
MAX_BYTES = 1_500_000_000
_SAFE_NODES = 12_000_000  # which fit in MAX_BYTES
_SAFE_DEPTH = 1_000  # variables whose recursion fits the smallest usual stack
_FEW = 20  # variables of which every function has a small diagram
_LARGE_STACK = 200 * 2**20
_GLANCE = 0.02  # seconds between looks at the second interpreter's memory
_KILLED = -9  # the status of a process that the system ends for want of memory
# The last of these messages is Rust's.
_OUT_OF_MEMORY = re.compile("MemoryError|start new thread|memory allocation of")

# The bare package spares the second interpreter the import of pandas and SciPy.
_PROGRAM = """
import pickle, sys, types
package = sys.modules["reliabkit"] = types.ModuleType("reliabkit")
question = open(sys.argv[1], "rb")
sys.path, package.__path__ = pickle.load(question)
from reliabkit.boolean._guard import serve
serve(question, open(sys.argv[2], "wb"))
"""


def solve(
    layout: Layout, task: Callable[..., Result], *given: Any, failure: bool = False
) -> Result:
    """Build the diagram and return ``task(diagram, *given)``. Both ways, only plain data passes."""
    count = len(layout.order)
    if bdd.engine is _plain_bdd:
        with _deeper_recursion(2 * count):
            budget = bdd.Budget(min(_plain_bdd.MAX_NODES, MAX_NODES), wary=False)
            return _run(layout, budget, failure, task, given)
    if count <= _FEW:
        return _run(layout, bdd.Budget(MAX_NODES, wary=False), failure, task, given)
    if count <= _SAFE_DEPTH and task in (bdd.root_chance, bdd.root_table):  # these add no nodes
        with contextlib.suppress(TooLargeError):
            budget = bdd.Budget(min(_SAFE_NODES, MAX_NODES), wary=True)
            return _run(layout, budget, failure, task, given)
    result = _run_apart((layout.flat(), bdd.Budget(MAX_NODES, wary=False), failure, task, given))
    if isinstance(result, Exception):
        raise result
    return result


@contextlib.contextmanager
def _deeper_recursion(calls: int) -> Iterator[None]:
    """Calls from Python to Python take no room on the C stack, so any depth is safe."""
    sys.setrecursionlimit(sys.getrecursionlimit() + calls)
    try:
        yield
    finally:
        sys.setrecursionlimit(sys.getrecursionlimit() - calls)


def _run(layout: Layout, budget: bdd.Budget, failure: bool, task: Any, given: Any) -> Any:
    try:
        return task(bdd.Diagram(layout, budget, failure=failure), *given)
    except Exception as error:
        traceback.clear_frames(error.__traceback__)  # free the diagram in its own thread
        raise


def _run_apart(job: tuple[Any, ...]) -> Any:
    # The answer has a file of its own, because a start-up script may print anything.
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        question, answer = Path(folder, "question"), Path(folder, "answer")
        paths = list(map(str, sys.path)), [str(Path(__file__).parents[1])]
        question.write_bytes(pickle.dumps(paths) + pickle.dumps(job))
        status = _watched([str(question), str(answer)], output)
        if status == 0 and answer.exists():
            return pickle.loads(answer.read_bytes())
        output.seek(0)
        said = output.read().decode(errors="replace").strip()
        started = answer.exists()
    if status is None:
        room = f"over {MAX_BYTES / 1e9:g} GB of memory"
    elif _OUT_OF_MEMORY.search(said) or (started and status == _KILLED):
        room = "more memory than is free"
    else:
        raise RuntimeError(
            f"The process that builds large decision diagrams, {sys.executable}, "
            f"{'failed' if started else 'did not start'} (status {status}).\n{said}".strip()
        )
    raise TooLargeError(f"The structure's decision diagram needs {room}. {bdd.ADVICE}")


def _watched(files: list[str], output: IO[bytes]) -> int | None:
    """Return the second interpreter's exit status, or None if it was stopped for its size."""
    import psutil

    command = [sys.executable or "", "-P", "-c", _PROGRAM, *files]
    try:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    except OSError as error:
        raise RuntimeError(
            "A large decision diagram is built in a second Python process, and "
            f"sys.executable, {sys.executable!r}, cannot be started: {error.strerror}."
        ) from error
    family = []
    try:
        while child.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess, subprocess.TimeoutExpired):
                family = [psutil.Process(child.pid)]
                if sys.platform == "win32":  # where a virtual environment's Python is a launcher
                    family += family[0].children()
                if sum(each.memory_info().rss for each in family) > MAX_BYTES:
                    return None
                child.wait(_GLANCE)
        return child.returncode
    finally:
        for each in family[1:]:
            with contextlib.suppress(psutil.NoSuchProcess):
                each.kill()
        child.kill()
        child.wait()


def serve(question: IO[bytes], answer: IO[bytes]) -> None:
    """Be the second interpreter: read one job, and write its result or its refusal."""
    from concurrent.futures import ThreadPoolExecutor

    with contextlib.suppress(ImportError, ValueError, OSError):  # in case the watcher is killed
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (4 * MAX_BYTES, 4 * MAX_BYTES))
    rows, *job = pickle.load(question)
    threading.stack_size(_LARGE_STACK)
    try:
        result = ThreadPoolExecutor(1).submit(_run, from_flat(rows), *job).result()
    except ValueError as refusal:
        result = refusal
    with answer:
        pickle.dump(result, answer)

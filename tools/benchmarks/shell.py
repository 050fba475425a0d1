"""Running and timing commands."""
import subprocess
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path

# Example uids that need no account.
USERS = list(range(61001, 61010))
USER = USERS[0]


class CommandFailed(SystemExit):
    pass


def start(command: str, cwd: Path | str = "/", uid: int = 0, output: int = subprocess.DEVNULL) -> subprocess.Popen[str]:
    return subprocess.Popen(
        ["bash", "-ec", command], cwd=cwd, user=uid, group=uid, extra_groups=[], umask=0o022,
        stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE, text=True)


def finish(process: subprocess.Popen[str]) -> str:
    output, errors = process.communicate()
    if process.returncode != 0:
        raise CommandFailed(f"tools/benchmark: exit code {process.returncode} from: {process.args[-1]}\n{errors[:300]}")
    return output


def run(command: str, cwd: Path | str = "/", uid: int = 0) -> str:
    return finish(start(command, cwd, uid, subprocess.PIPE))


def timed(command: str, cwd: Path | str = "/", uids: list[int] | None = None) -> float:
    """Seconds until the command has ended for all the users, who run it at once."""
    began = time.perf_counter()
    with ThreadPoolExecutor(len(USERS)) as pool:
        list(pool.map(finish, [start(command, cwd, uid) for uid in uids or [0]]))
    return time.perf_counter() - began


def print_table(headings: list[str], rows: Iterable[list[str]]) -> None:
    print()
    for row in chain([headings, ["---"] * len(headings)], rows):
        print("| " + " | ".join(row) + " |", flush=True)

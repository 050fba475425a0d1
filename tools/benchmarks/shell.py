"""Running and timing commands."""
import subprocess
import time
from pathlib import Path

# Example uids that need no account.
USERS = list(range(61001, 61010))
USER = USERS[0]


def start(command: str, cwd: Path | str = "/", uid: int = 0, output: int = subprocess.DEVNULL) -> subprocess.Popen[str]:
    return subprocess.Popen(
        ["bash", "-ec", command], cwd=cwd, user=uid, group=uid, extra_groups=[], umask=0o022,
        stdin=subprocess.DEVNULL, stdout=output, text=True)


def finish(process: subprocess.Popen[str]) -> str:
    output, _ = process.communicate(timeout=1800)
    if process.returncode != 0:
        raise SystemExit(f"tools/benchmark: exit code {process.returncode} from: {process.args[-1]}")
    return output


def run(command: str, cwd: Path | str = "/", uid: int = 0) -> str:
    return finish(start(command, cwd, uid, subprocess.PIPE))


def timed(command: str, cwd: Path | str = "/", uids: list[int] | None = None) -> float:
    """Seconds until the command has ended for all the users, who run it at once."""
    began = time.perf_counter()
    for process in [start(command, cwd, uid) for uid in uids or [0]]:
        # Waiting with a time-out polls, which would blur short times.
        process.wait()
        finish(process)
    return time.perf_counter() - began


def print_table(headings: list[str], rows: list[list[str]]) -> None:
    print()
    for row in [headings, ["---"] * len(headings), *rows]:
        print("| " + " | ".join(row) + " |", flush=True)

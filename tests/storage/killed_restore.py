"""Restores in copies of a data folder, killing the Nth copy's process before its Nth write.

Usage: python -m tests.storage.killed_restore FOLDER [BACKUP]. Without a backup, what is killed is
the opening of the folder. The copies are FOLDER-0, FOLDER-1 and so on; the last was not killed.
"""

import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

import filelock  # noqa: F401 (loaded once, not in every child)

from miapp.storage.backup.archive import restore
from miapp.storage.record.registry import Registry

WRITES = {"os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.chmod", "sqlite3.connect"}


def die_at(step):
    steps = itertools.count()

    def hook(event, arguments):
        writes = event in WRITES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_CREAT))
        if writes and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)


if __name__ == "__main__":
    for step in itertools.count():
        copy = Path(shutil.copytree(sys.argv[1], f"{sys.argv[1]}-{step}"))
        if not (child := os.fork()):
            die_at(step)
            registry = Registry(copy)
            for backup in sys.argv[2:]:
                restore(registry, Path(backup))
            os._exit(0)
        if (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) != -signal.SIGKILL:
            print(step + 1)
            sys.exit(status)

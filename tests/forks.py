"""Run a command in a process of its own, forked from one that has loaded the service already."""

import multiprocessing
import os
import sys
import tempfile

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.preloaded"])


class Fork:
    """A running `switchpoint` that leads a process group. The methods are those of `Popen`."""

    def __init__(self, words, env, log):
        began, begin = _CONTEXT.Pipe(duplex=False)
        self._process = _CONTEXT.Process(target=_run, args=(list(map(str, words)), env, log, begin))
        with began:
            with begin:
                self._process.start()
            began.recv()
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        """Unlike `Popen`, it gives None if the time runs out."""
        self._process.join(timeout)
        return self.returncode

    def kill(self):
        self._process.kill()


def _run(words, env, log, begin):
    from service.cli.main import main

    os.setsid()
    os.environ.clear()
    os.environ.update(env)
    tempfile.tempdir = None
    with log.open("ab") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    begin.send(None)
    sys.exit(main(words))

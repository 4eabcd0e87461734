"""Calling into MOABB: quietly, and without a download that the user has not agreed to."""

import logging
import os
import socket
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import mne

_PROVIDER = "MOABB_DOWNLOAD_PROVIDER"


class WouldDownload(BaseException):
    """No `Exception`, or the loaders would catch it, wait, and try again."""


@contextmanager
def calling_moabb(*, online: bool) -> Iterator[list[str]]:
    """Unless `online`, raises WouldDownload where MOABB reaches for the network.

    Gives the list of its warnings: some loaders only log that they skip a run or found no server.
    """
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.enter_context(mne.use_log_level("error"))
        stack.enter_context(_without_mirror())
        if not online:
            stack.enter_context(_without_network())
        yield stack.enter_context(_logged_warnings())


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def _logged_warnings() -> Iterator[list[str]]:
    logger, collector = logging.getLogger("moabb"), _Collector()
    propagated, logger.propagate = logger.propagate, False
    logger.addHandler(collector)
    logging.disable(max(disabled := logging.root.manager.disable, logging.INFO))
    try:
        yield collector.messages
    finally:
        logging.disable(disabled)
        logger.removeHandler(collector)
        logger.propagate = propagated


@contextmanager
def _without_mirror() -> Iterator[None]:
    """By default MOABB asks a mirror first, even for files that are here already."""
    before = os.environ.get(_PROVIDER)
    os.environ[_PROVIDER] = "upstream"
    try:
        yield
    finally:
        if before is None:
            del os.environ[_PROVIDER]
        else:
            os.environ[_PROVIDER] = before


@contextmanager
def _without_network() -> Iterator[None]:
    """MOABB cannot say what it has. Its loaders fetch in many ways, but all look up a host."""
    look_up = socket.getaddrinfo
    bystanders = set(threading.enumerate()) - {threading.current_thread()}  # such as Dask's

    def refuse(*arguments: Any, **keywords: Any) -> Any:
        if threading.current_thread() not in bystanders:
            raise WouldDownload
        return look_up(*arguments, **keywords)

    socket.getaddrinfo = refuse
    try:
        yield
    finally:
        socket.getaddrinfo = look_up

"""The Lua scripts, and the errors that running them may raise."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files

from redis import exceptions

from workers.versions import FORMAT

CHUNK = 1_000_000
NEWS_CHANNEL = "farkas:news"
_PASSING_STATES = ("BUSY", "NOREPLICAS")
_REFUSED_IN_A_SCRIPT = ("ACL failure in script", "The user executing the script")


class StoreUnavailableError(Exception):
    """The store is down or full. The same call may work later."""


class StoreForbiddenError(StoreUnavailableError):
    """The store's ACL refuses the call. It may work once an operator has mended that."""


class StoreStartError(Exception):
    """With a message for the person who ran the command."""


class Script:
    def __init__(self, *names: str, flags: str) -> None:
        parts = [(files(__package__) / "lua" / f"{part}.lua").read_text("utf-8") for part in ("common", *names)]
        head, call = f"#!lua flags={flags}\nlocal FORMAT = {FORMAT}", "return op[ARGV[1]](unpack(ARGV, 2))"
        self.source = "\n".join([head, *parts, call])
        self.sha = hashlib.sha1(self.source.encode(), usedforsecurity=False).hexdigest()


ADMIT = Script("admit", flags="no-cluster")
READ = Script("read", flags="no-cluster,no-writes")
CHANGE = Script("studies", "change", flags="no-cluster,allow-oom")
DELIVER = Script("deliver", flags="no-cluster,allow-oom")


@contextmanager
def translated_errors() -> Iterator[None]:
    try:
        yield
    except exceptions.OutOfMemoryError as error:
        raise StoreUnavailableError("the store is full, until jobs are deleted or it is given more memory") from error
    except exceptions.AuthenticationError as error:
        raise StoreUnavailableError("the store refuses the password in FARKAS_REDIS_URL") from error
    except (exceptions.ConnectionError, exceptions.TimeoutError, OSError) as error:
        raise StoreUnavailableError("the store cannot be reached") from error
    except (exceptions.ReadOnlyError, exceptions.MasterDownError) as error:
        raise StoreUnavailableError("the store is a replica at present, and cannot be written to") from error
    except exceptions.ResponseError as error:
        reply = str(error)
        if isinstance(error, exceptions.NoPermissionError) or reply.startswith(_REFUSED_IN_A_SCRIPT):
            raise StoreForbiddenError(f"the store refuses the user in FARKAS_REDIS_URL: {reply}") from error
        if reply.startswith("MISCONF"):
            raise StoreUnavailableError("the store cannot write to its disk, which may be full") from error
        if isinstance(error, exceptions.TryAgainError) or reply.startswith(_PASSING_STATES):
            raise StoreUnavailableError("the store cannot be written to") from error
        raise


def part_key(part: str, job_id: str) -> str:
    return f"farkas:{part}:{job_id}"


def broker_queue(queue: str) -> str:
    return f"farkas:celery:{queue}"

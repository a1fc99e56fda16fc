"""What Farkas needs of a store that someone else runs. A script that was refused halfway would leave half a job."""

import logging
import re
from contextlib import closing, suppress

import orjson
from redis.exceptions import ResponseError

from workers.store.connections import Link
from workers.store.scripts import NEWS_CHANNEL, StoreForbiddenError, StoreStartError

_ON_KEYS = (
    *("GET KEY", "SET KEY 0", "DEL KEY", "UNLINK KEY", "EXISTS KEY", "EXPIRE KEY 0", "PERSIST KEY", "RENAME KEY KEY"),
    *("HGET KEY 0", "HGETALL KEY", "HSET KEY 0 0", "HSETNX KEY 0 0", "HINCRBY KEY 0 0", "HDEL KEY 0"),
    *("LPUSH KEY 0", "RPUSH KEY 0", "BRPOP KEY 0", "LLEN KEY", "LINDEX KEY 0", "LTRIM KEY 0 0"),
    *("ZADD KEY 0 0", "ZCARD KEY", "ZRANGE KEY 0 0", "ZREM KEY 0", "ZREMRANGEBYRANK KEY 0 0"),
    "ZREMRANGEBYSCORE KEY 0 0",
)
NEEDS = {
    "on the keys farkas:*": [call.replace("KEY", "farkas:job:0") for call in _ON_KEYS],
    f"on the channel {NEWS_CHANNEL}": [f"PUBLISH {NEWS_CHANNEL} 0", f"SUBSCRIBE {NEWS_CHANNEL}"],
    "at all": ["PING", "TIME", "EVAL 0 0", "EVALSHA 0 0"],
}
"""A call of each command that is used. The store is only asked whether it would allow them."""
SUFFICIENT_RULES = f"~farkas:* &{NEWS_CHANNEL} +@all -@dangerous"

_REFUSED = """#!lua flags=no-writes,no-cluster,allow-stale
local refused = {}
for _, call in ipairs(cjson.decode(ARGV[1])) do
  if not redis.acl_check_cmd(unpack(call)) then refused[#refused + 1] = call[1] end
end
return refused"""

log = logging.getLogger(__name__)


def check_store(url: str) -> None:
    """Raises `StoreStartError` for a store that will not do, and `StoreUnavailableError` for one that is away."""
    with closing(Link(url)) as link:
        try:
            missing = [f"{names} {where}" for where, calls in NEEDS.items() if (names := _refused(link, calls))]
        except StoreForbiddenError as error:
            raise StoreStartError(f"{error}; the ACL rules `{SUFFICIENT_RULES}` are enough") from None
        except ResponseError as error:
            need = "Farkas needs Redis 7 or later, or Valkey, with scripts and not in cluster mode"
            raise StoreStartError(f"{need}; the store at FARKAS_REDIS_URL says: {error}") from None
        if missing:
            detail = f"the user in FARKAS_REDIS_URL may not run {'; nor '.join(missing)}"
            raise StoreStartError(f"{detail}; the ACL rules `{SUFFICIENT_RULES}` are enough")
        _warn_of_eviction(link)


def _refused(link: Link, calls: list[str]) -> str:
    return b", ".join(link.command("EVAL", _REFUSED, 0, orjson.dumps([call.split() for call in calls]))).decode()


def _warn_of_eviction(link: Link) -> None:
    with suppress(StoreForbiddenError, ResponseError):  # many hosts withhold INFO
        if found := re.search(rb"maxmemory_policy:(allkeys\S+)", link.command("INFO", "memory")):
            log.warning(f"the store's maxmemory-policy is {found[1].decode()}, which drops jobs; set it to noeviction")

"""The embedded store's file, as a power cut may leave it."""

import resource
import subprocess
from pathlib import Path

import pytest
import redis

from workers.store.embedded import EmbeddedStore
from workers.store.journal import journals, mend
from workers.store.scripts import StoreStartError

TRICKY = b"\0" * 700 + b"\r\n*1\r\n"


@pytest.fixture
def store(tmp_path):
    """It has stopped, after three transactions and then a lone command."""
    store = EmbeddedStore(tmp_path, 10**8)
    store.start()
    with redis.Redis.from_url(store.url) as client:
        for name in "abc":
            client.eval("redis.call('SET', ARGV[1], ARGV[2]) redis.call('SET', ARGV[1] .. 2, 0)", 0, name, TRICKY)
        client.set("d", "a value")
    store.stop()
    yield store
    store.stop()


def contents(store):
    store.start()
    with redis.Redis.from_url(store.url) as client:
        return {key.decode(): client.get(key) for key in client.scan_iter()}


def zeroed_from(data, place):
    return data[:place].ljust(len(data), b"\0")


@pytest.mark.parametrize(
    ("damage", "kept"),
    [
        (lambda data: data + bytes(4096), "abcd"),
        (lambda data: data + b"an old block\r\n", "abcd"),
        (lambda data: zeroed_from(data, len(data) - 5), "abc"),
        (lambda data: zeroed_from(data, data.rindex(b"EXEC") + 2), "ab"),
        (lambda data: zeroed_from(data, data.rindex(TRICKY) + 10) + bytes(100), "ab"),
        (lambda data: data[: data.rindex(b"c2")], "ab"),
        (lambda data: bytes(len(data)), ""),
    ],
)
def test_a_damaged_end_is_cut_off_kept_and_logged(store, caplog, damage, kept):
    (path,) = journals(store.folder)
    path.write_bytes(damaged := damage(path.read_bytes()))
    whole = dict.fromkeys("abc", TRICKY) | {f"{name}2": b"0" for name in "abc"} | {"d": b"a value"}
    assert contents(store) == {key: value for key, value in whole.items() if key[0] in kept}
    (record,) = caplog.records
    assert record.cut_bytes == len(damaged) - path.stat().st_size > 0
    assert Path(record.copy).read_bytes() == damaged[path.stat().st_size :]


def test_a_disk_with_no_room_for_the_tail_is_left_no_fuller(store):
    """A limit on the size of new files stands for the disk's."""
    (path,) = journals(store.folder)
    sound = path.read_bytes()
    path.write_bytes(sound + bytes(100_000))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, limits[1]))
    try:
        assert mend(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == sound and not any((store.folder / "damaged").iterdir())


def test_a_sound_file_is_left_alone(store, caplog):
    assert len(contents(store)) == 7
    assert not caplog.records and not (store.folder / "damaged").exists()


def test_damage_with_whole_records_after_it_waits_for_the_operator(store):
    (path,) = journals(store.folder)
    damaged = path.read_bytes().replace(b"$2\r\nb2", bytes(6))
    path.write_bytes(damaged)
    with pytest.raises(StoreStartError, match="truncate -s") as raised:
        store.start()
    assert path.read_bytes() == damaged
    subprocess.run([*str(raised.value).split("`")[1].split(), path], check=True)
    assert contents(store).keys() == {"a", "a2"}

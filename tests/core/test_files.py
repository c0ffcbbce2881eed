"""Writing respects the system, and a lock outlives no holder."""

import errno
import os
import stat
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import pytest

import ratevol as rv
from ratevol.core.system import files
from ratevol.core.system.files import write_atomically

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions and links")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "m.json").write_bytes(b"old")
    return tmp_path / "m.json"


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
def test_the_mode_stays_and_a_draft_is_private(path, mode):
    def pieces():
        yield b"new"
        (draft,) = set(path.parent.iterdir()) - {path}
        assert stat.S_IMODE(draft.stat().st_mode) == 0o600

    path.chmod(mode)
    write_atomically(path, pieces())
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"new", mode)


@posix
@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize("content", [b"n", b"much longer"])
def test_links_stay(path, link, content):
    other = path.with_name("other.json")
    link(path, other)
    write_atomically(other, content)
    assert (path.read_bytes(), other.samefile(path)) == (content, True)
    assert len(os.listdir(path.parent)) == 2


@posix
def test_the_owner_stays(path):
    groups = [4321] if os.geteuid() == 0 else set(os.getgroups()) - {path.stat().st_gid}
    if not groups:
        pytest.skip("this user has no second group")
    owner = (4321 if os.geteuid() == 0 else os.geteuid(), min(groups))
    os.chown(path, *owner)
    write_atomically(path, b"new")
    assert (path.stat().st_uid, path.stat().st_gid) == owner


@posix
def test_a_file_whose_owner_cannot_be_copied_is_written_in_place(path, monkeypatch):
    monkeypatch.setattr(files, "_make_like", lambda *_: False)
    before = path.stat().st_ino
    write_atomically(path, b"new")
    assert (path.read_bytes(), path.stat().st_ino) == (b"new", before)


@posix
def test_a_write_in_place_that_is_cut_short_leaves_a_whole_copy(path, monkeypatch, tbill):
    def cut(source, target, _):
        target.write(source.read(500))
        raise OSError(errno.EIO, "Input/output error")

    os.link(path, path.with_name("other.json"))
    monkeypatch.setattr(files.shutil, "copyfileobj", cut)
    with pytest.raises(OSError, match="Input/output"):
        rv.Levels().fit(tbill).save(path)
    with pytest.raises(rv.FormatError, match=r"cut short.*\.m\.json\.whole"):
        rv.load(path)
    assert rv.load(files.spare_copy(path)).nobs == len(tbill) - 1


def test_a_read_only_file_is_refused(path):
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        write_atomically(path, b"new")
    assert path.read_bytes() == b"old"


@posix
def test_the_file_and_then_its_folder_are_synced(path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append(stat.S_ISDIR(os.fstat(fd).st_mode)))
    write_atomically(path, b"new")
    assert synced == [False, True]


@posix
def test_descriptors_and_pipes_are_written_through(path):
    with path.open("ab") as log:
        write_atomically(f"/dev/fd/{log.fileno()}", b" new")
    assert path.read_bytes() == b"old new"
    os.mkfifo(pipe := path.with_name("pipe"))
    with ThreadPoolExecutor() as pool:
        read = pool.submit(pipe.read_bytes)
        write_atomically(pipe, b"new")
    assert (read.result(), pipe.is_fifo()) == (b"new", True)


def test_windows_waits_for_a_reader_to_close_the_file(path, monkeypatch):
    refusals, replace = [PermissionError(errno.EACCES, "Access is denied")] * 3, os.replace

    def busy(*names):
        if refusals:
            raise refusals.pop()
        replace(*names)

    monkeypatch.setattr(files, "WINDOWS", True)
    monkeypatch.setattr(os, "replace", busy)
    write_atomically(path, b"new")
    assert path.read_bytes() == b"new"


@pytest.fixture(params=["native", pytest.param("windows", marks=posix)])
def system(request, monkeypatch):
    """The second runs the code for Windows on a stand-in, where an open file cannot be removed."""
    if request.param == "windows":
        import fcntl

        def locking(descriptor, mode, _):
            try:
                fcntl.flock(descriptor, mode)
            except BlockingIOError:
                raise PermissionError(errno.EACCES, "Permission denied") from None

        def in_use(*_):
            raise PermissionError(errno.EACCES, "used by another process")

        modes = {"LK_NBLCK": fcntl.LOCK_EX | fcntl.LOCK_NB, "LK_UNLCK": fcntl.LOCK_UN}
        monkeypatch.setitem(sys.modules, "msvcrt", types.SimpleNamespace(locking=locking, **modes))
        monkeypatch.setattr(files, "WINDOWS", True)
        monkeypatch.setattr(files.Path, "unlink", in_use)


def count_to_40(*names):
    def add_one(turn):
        with rv.locked(name := names[turn % len(names)]):
            write_atomically(name, b"%d" % (int(name.read_bytes()) + 1))

    names[0].write_bytes(b"0")
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(add_one, range(40)))
    return int(names[0].read_bytes())


def test_holders_take_turns(path, system):
    assert count_to_40(path) == 40


@posix
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_every_name_of_a_file_has_the_same_lock(path, link):
    link(path, other := path.with_name("other.json"))
    assert count_to_40(path, other) == 40
    assert len(os.listdir(path.parent)) == 2


def test_a_killed_holder_leaves_no_lock_and_its_draft_is_removed(path):
    code = (
        "import sys, ratevol as rv; from ratevol.core.system import files\n"
        "def pieces(): print(flush=True); yield input()\n"
        "with rv.locked(sys.argv[1]): files.write_atomically(sys.argv[1], pieces())"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, path], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(TimeoutError, match="another job"), rv.locked(path, timeout=0.05):
            pass
        holder.kill()
    with rv.locked(path, timeout=5):
        assert path.read_bytes() == b"old"
    assert os.listdir(path.parent) == ["m.json"]

"""The limits on memory, from mock files of each layout, and under real limits in a child."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import pyomo_surrogate
from pyomo_surrogate.core.linalg.ordering import symbolic
from pyomo_surrogate.core.runtime.machine import cgroups, cores, memory
from tests.emulation import not_under

MB = 2**20
MACHINE = 64_000 * MB
V1_NO_LIMIT = 9223372036854771712

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no cgroups and no ulimit")
linux = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux tells what is in use")


class Machine:
    def __init__(self, folder):
        self.folder, self.mounts, self.limits = folder, ["20 1 8:1 / / rw - ext4 /dev/a rw"], {}

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(f"{text}\n")

    def mount(self, name, kind, root="/", options="rw"):
        point = str(self.folder / name).replace(" ", r"\040")
        self.mounts.append(f"30 20 0:26 {root} {point} rw shared:4 - {kind} cgroup {options}")
        self.write("self/mountinfo", "\n".join(self.mounts))

    def v2(self, group, limit, anon=0, shmem=0):
        self.write(f"{group}/memory.max", limit)
        self.write(
            f"{group}/memory.stat", f"anon_thp 7\nanon {anon}\nfile {900 * MB}\nshmem {shmem}"
        )

    def v1(self, group, limit, rss=0, shmem=0):
        self.write(f"{group}/memory.limit_in_bytes", limit)
        self.write(
            f"{group}/memory.stat",
            f"rss 7\ntotal_cache {900 * MB}\ntotal_rss {rss}\ntotal_shmem {shmem}",
        )


@pytest.fixture
def machine(tmp_path, monkeypatch):
    mock = Machine(tmp_path)
    monkeypatch.setattr(cgroups, "PROCESS", str(tmp_path / "self"))
    sizes = {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": MACHINE // 4096}
    monkeypatch.setattr(os, "sysconf", sizes.get, raising=False)
    limits = SimpleNamespace(
        RLIMIT_AS="-v",
        RLIMIT_DATA="-d",
        RLIM_INFINITY=-1,
        getrlimit=lambda kind: (mock.limits.get(kind, -1), -1),
        getpagesize=lambda: MB,
    )
    monkeypatch.setitem(sys.modules, "resource", limits)
    # Functions with fresh caches, so that neither the real machine nor the mock outlives its turn.
    for name in ("_physical_memory", "_limited_groups"):
        monkeypatch.setattr(memory, name, memory.cache(getattr(memory, name).__wrapped__))
    monkeypatch.setattr(cores, "_quotas", memory.cache(cores._quotas.__wrapped__))
    return mock


@posix
class TestGroups:
    def test_a_container_leaves_its_limit_less_what_is_in_use(self, machine):
        machine.write("self/cgroup", "0::/")
        machine.mount("cgroup", "cgroup2")
        machine.v2("cgroup", 1000 * MB, anon=300 * MB, shmem=50 * MB)
        assert memory.available_memory() == 650 * MB
        machine.v2("cgroup", 1000 * MB, anon=100 * MB)
        assert memory.available_memory() == 900 * MB

    @pytest.mark.parametrize(
        ("own_limit", "left"), [("max", 500), (1000 * MB, 500), (300 * MB, 200)]
    )
    def test_the_tightest_of_nested_groups_counts(self, machine, own_limit, left):
        machine.write("self/cgroup", "0::/jobs/job:7/step")
        machine.mount("my groups", "cgroup2")
        machine.v2("my groups/jobs", 4000 * MB, anon=3500 * MB)
        machine.v2("my groups/jobs/job:7", "max", anon=100 * MB)
        machine.v2("my groups/jobs/job:7/step", own_limit, anon=100 * MB)
        machine.v2("my groups/jobs/other", 1 * MB)
        assert memory.available_memory() == left * MB

    @pytest.mark.parametrize("controllers", ["memory", "cpu,memory,pids"])
    def test_v1_beside_a_v2_without_the_controller(self, machine, controllers):
        machine.write("self/cgroup", f"5:cpuset:/else\n4:{controllers}:/slurm/job\n0::/")
        machine.mount("cpuset", "cgroup", options="rw,cpuset")
        machine.mount("memory", "cgroup", options=f"rw,{controllers}")
        machine.mount("unified", "cgroup2")
        machine.v1("cpuset", 1 * MB)
        machine.v1("memory", V1_NO_LIMIT, rss=MACHINE)
        machine.v1("memory/slurm", 2000 * MB, rss=400 * MB, shmem=100 * MB)
        machine.v1("memory/slurm/job", V1_NO_LIMIT)
        assert memory.available_memory() == 1500 * MB

    def test_a_mount_that_starts_at_the_container(self, machine):
        machine.write("self/cgroup", "4:memory:/docker/abc/worker")
        machine.mount("memory", "cgroup", root="/docker/abc", options="rw,memory")
        machine.v1("memory", 2000 * MB)
        machine.v1("memory/worker", 700 * MB, rss=200 * MB)
        assert memory.available_memory() == 500 * MB

    @pytest.mark.parametrize(("own", "root"), [("/mine", "/other"), ("/../mine", "/")])
    def test_a_mount_of_other_groups_sets_no_limit(self, machine, own, root):
        machine.write("self/cgroup", f"0::{own}")
        machine.mount("cgroup", "cgroup2", root=root)
        machine.v2("cgroup", 1 * MB)
        assert memory.available_memory() == MACHINE

    @pytest.mark.parametrize("limit", ["max", "", 2 * MACHINE])
    def test_a_group_without_a_limit_leaves_the_machine(self, machine, limit):
        machine.write("self/cgroup", "0::/")
        machine.mount("cgroup", "cgroup2")
        machine.v2("cgroup", limit, anon=1000 * MB)
        assert memory.available_memory() == MACHINE

    def test_a_v1_limit_on_a_hidden_parent(self, machine):
        machine.write("self/cgroup", "4:memory:/pod/abc")
        machine.mount("memory", "cgroup", root="/pod/abc", options="rw,memory")
        machine.v1("memory", V1_NO_LIMIT)
        machine.write("memory/memory.stat", f"hierarchical_memory_limit {900 * MB}\ntotal_rss {MB}")
        assert memory.available_memory() == 899 * MB

    @pytest.mark.parametrize(("most", "left"), [("max", 400), (900 * MB, 400), (300 * MB, 200)])
    def test_the_limit_that_throttles_counts_too(self, machine, most, left):
        machine.write("self/cgroup", "0::/")
        machine.mount("cgroup", "cgroup2")
        machine.v2("cgroup", most, anon=100 * MB)
        machine.write("cgroup/memory.high", 500 * MB)
        assert memory.available_memory() == left * MB

    @pytest.mark.parametrize(("quota", "usable"), [(None, 16), (50, 1), (250, 3), (9900, 16)])
    @pytest.mark.parametrize("version", [1, 2])
    def test_a_quota_of_time_limits_the_cores(self, machine, monkeypatch, version, quota, usable):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
        if version == 2:
            machine.write("self/cgroup", "0::/pod/abc")
            machine.mount("cpu", "cgroup2")
            machine.write("cpu/pod/abc/cpu.max", "max 100")
            machine.write("cpu/pod/cpu.max", f"{quota or 'max'} 100")
        else:
            machine.write("self/cgroup", "5:cpuset:/else\n3:cpu,cpuacct:/pod/abc")
            machine.mount("cpu", "cgroup", options="rw,cpu,cpuacct")
            machine.write("cpu/pod/cpu.cfs_quota_us", quota or -1)
            machine.write("cpu/pod/cpu.cfs_period_us", 100)
        assert cores.usable_cores() == usable

    def test_a_limit_holds_without_statistics(self, machine):
        machine.write("self/cgroup", "0::/")
        machine.mount("cgroup", "cgroup2")
        machine.write("cgroup/memory.max", 100 * MB)
        assert memory.available_memory() == 100 * MB

    def test_a_full_group_leaves_nothing(self, machine):
        machine.write("self/cgroup", "0::/")
        machine.mount("cgroup", "cgroup2")
        machine.v2("cgroup", 100 * MB, anon=101 * MB)
        assert memory.available_memory() == 0


@posix
class TestPlatforms:
    @pytest.mark.parametrize(("kind", "left"), [("-v", 400), ("-d", 750)])
    def test_each_ulimit_counts_its_own_pages(self, machine, kind, left):
        machine.write("self/statm", "600 90 20 1 0 250 0")
        machine.limits[kind] = 1000 * MB
        assert memory.available_memory() == left * MB

    def test_macos_has_no_proc(self, machine):
        assert memory.available_memory() == MACHINE
        machine.limits["-v"] = 1000 * MB
        assert memory.available_memory() == 1000 * MB

    def test_a_machine_that_does_not_tell(self, machine, monkeypatch):
        monkeypatch.delattr(os, "sysconf")
        assert memory.available_memory() == memory.ASSUMED_MEMORY

    def test_windows_has_neither_sysconf_nor_resource(self, machine, monkeypatch):
        class MemoryStatus(ctypes.Structure):
            _fields_ = (
                ("dwLength", ctypes.c_uint32),
                ("dwMemoryLoad", ctypes.c_uint32),
                ("ullTotalPhys", ctypes.c_uint64),
                ("others", ctypes.c_uint64 * 6),
            )

        def fill(buffer):
            status = MemoryStatus.from_buffer(buffer)
            assert status.dwLength == ctypes.sizeof(status)
            status.dwMemoryLoad, status.ullTotalPhys = 40, 8000 * MB

        windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
        monkeypatch.setattr(ctypes, "windll", windll, raising=False)
        monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
        monkeypatch.setitem(sys.modules, "resource", None)
        monkeypatch.delattr(os, "sysconf")
        assert memory.available_memory() == 8000 * MB


def test_this_machine_tells_its_memory():
    assert 0 < memory.available_memory() <= memory._physical_memory() != memory.ASSUMED_MEMORY


@pytest.mark.parametrize(
    ("left", "room"), [(0, "the memory that is left"), (61e6, "30 MB"), (4001e6, "2,000 MB")]
)
def test_a_factor_that_does_not_fit_names_its_room(left, room, monkeypatch):
    monkeypatch.setattr(symbolic, "available_memory", lambda: left)
    assert f"would not fit in {room}" in str(symbolic.TooDear())


UNDER_A_LIMIT = """
import numpy as np
from pyomo_surrogate.core.runtime.machine.memory import available_memory

def fits(size):
    try:
        np.empty(int(size), np.uint8)
    except MemoryError:
        return False
    return True

before = available_memory()
held = np.empty(200 * 2**20, np.uint8)
left = available_memory()
print(round((before - left) / 2**20, -1), fits(left - 2**22), fits(left + 2**22))
"""


@linux
@not_under("qemu", "the limit binds QEMU too, which hangs when its own memory runs out")
@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_what_a_real_ulimit_leaves_is_what_can_be_allocated(flag):
    done = subprocess.run(
        ["sh", "-c", f'ulimit {flag} 1000000 && exec "$@"', "sh", sys.executable, "-"],
        input=UNDER_A_LIMIT,
        cwd=Path(pyomo_surrogate.__file__).parent.parent,
        # Each thread of BLAS takes address space of its own.
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert done.stdout == "200.0 True False\n", done.stderr

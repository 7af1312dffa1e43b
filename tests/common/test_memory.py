"""The free memory under cgroups, on folders that are laid out as the kernel does it."""

import pytest

from rkm_ref.common import memory

VERSIONS = {
    "v2": ("0::{}", "cgroup2 cgroup2 rw", "memory.max", "memory.current", "", "max"),
    "v1": (
        "5:cpu:/other\n4:memory:{}\n0::/",
        "cgroup cgroup rw,memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        "total_",
        2**63 - 4096,
    ),
}


@pytest.fixture(params=VERSIONS)
def free(request, tmp_path):
    line, system, limit_file, use_file, prefix, unlimited = VERSIONS[request.param]

    def free(own, groups, root="/"):
        """`groups` has the limit, the use and the file cache in each folder."""
        (tmp_path / "cgroup").write_text(line.format(own) + "\n")
        mount = f"30 20 0:26 {root} {tmp_path}/c\\040groups rw shared:4 - {system}"
        (tmp_path / "mountinfo").write_text(f"20 1 8:1 / / rw - ext4 /dev/sda1 rw\n{mount}\n")
        for name, (limit, used, cache) in groups.items():
            folder = tmp_path / "c groups" / name
            folder.mkdir(parents=True, exist_ok=True)
            (folder / limit_file).write_text(f"{limit or unlimited}\n")
            if used is not None:
                (folder / use_file).write_text(f"{used}\n")
                (folder / "memory.stat").write_text(f"anon 1\n{prefix}inactive_file {cache}\n")
        return min(memory._free_in_cgroups(10, tmp_path))

    return free


def test_the_tightest_group_above_the_process_counts(free):
    groups = {"slurm": (9000, 5000, 0), "slurm/job": (1000, 700, 200), "slurm/job/step": (None, 100, 0)}
    groups["slurm/other"] = (50, 0, 0)
    assert free("/slurm/job/step", groups) == 500
    assert free("/slurm/job/step", groups | {"slurm/job/step": (400, 100, 0)}) == 300
    assert free("/slurm/job/step", groups | {"slurm": (9000, 8900, 0)}) == 100


def test_a_container_sees_only_its_part_of_the_tree(free):
    assert free("/docker/abc/app", {".": (1000, 100, 0), "app": (600, 100, 0)}, root="/docker/abc") == 500


def test_without_the_use_of_the_group_that_of_the_process_counts(free):
    assert free("/", {".": (1000, None, None)}) == 990


def test_a_system_without_cgroups(tmp_path):
    assert list(memory._free_in_cgroups(10, tmp_path)) == []


def test_work_past_the_limit_of_a_cgroup_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "_free_in_cgroups", lambda own_use: [10**6])
    with pytest.raises(ValueError, match=r"only 0\.001 GB are free"):
        memory.check_memory(10**9, "This", "Do less.")

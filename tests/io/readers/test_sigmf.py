"""SigMF by its specification, and bare samples of a stated type."""

import gzip
import hashlib
import json
import tarfile

import numpy as np
import pytest

from rkm_ref.io import read_signal
from rkm_ref.io.readers.formats import open_signal
from tests.io.readers.reading import assert_reads, breaks_of, rate_of

RNG = np.random.default_rng(0)
MATRIX = RNG.normal(size=(7, 5)) + 1j * RNG.normal(size=(7, 5))
Y = MATRIX.real.ravel()


def core(fields):
    return {f"core:{key}": value for key, value in fields.items()}


def save_sigmf(base, samples, datatype, captures=({"sample_start": 0},), **fields):
    base.with_suffix(".sigmf-data").write_bytes(samples if isinstance(samples, bytes) else samples.tobytes())
    head = core({"datatype": datatype, "version": "1.2.0"} | fields)
    document = {"global": head, "captures": list(map(core, captures)), "annotations": []}
    base.with_suffix(".sigmf-meta").write_text(json.dumps(document))
    return base.with_suffix(".sigmf-meta")


@pytest.mark.parametrize(
    ("datatype", "stored", "expected"),
    [
        ("cf64_le", MATRIX.ravel(), MATRIX.ravel()),
        ("rf32_be", MATRIX.real.astype(">f4").ravel(), MATRIX.real.astype("f4").ravel()),
        ("ci16_le", np.array([-32768, 16384, 1, 0], "<i2"), [-1 + 0.5j, 2.0**-15]),
        ("ri32_le", np.array([2**31 - 1, -1], "<i4"), [1 - 2.0**-31, -(2.0**-31)]),
        ("cu8", np.array([0, 128, 192, 64], "u1"), [-1, 0.5 - 0.5j]),
    ],
)
def test_sigmf_keeps_every_bit(tmp_path, datatype, stored, expected):
    meta = save_sigmf(tmp_path / "x", stored, datatype)
    with tarfile.open(tmp_path / "packed.sigmf", "w") as archive:
        for path in tmp_path.glob("x.*"):
            archive.add(path, f"packed/packed{path.suffix}")
    for path in (meta, meta.with_suffix(".sigmf-data"), tmp_path / "packed.sigmf"):
        assert_reads(path, expected)
    meta.with_suffix(".sigmf-data").rename(tmp_path / "bare.bin")
    assert_reads(f"{tmp_path}/bare.bin:{datatype}", expected)


def test_sigmf_channels_rate_and_hash(tmp_path):
    digest = hashlib.sha512(MATRIX.tobytes()).hexdigest()
    meta = save_sigmf(tmp_path / "x", MATRIX, "cf64_le", num_channels=5, sample_rate=2e6, sha512=digest)
    assert_reads(f"{meta}:3", MATRIX[:, 2])
    with open_signal(f"{meta}:3") as signal:
        assert signal.fs == 2e6
    (2 * MATRIX).tofile(meta.with_suffix(".sigmf-data"))
    with pytest.raises(ValueError, match="hash"):
        read_signal(f"{meta}:3")
    meta.write_text("[]")
    with pytest.raises(ValueError, match="cannot be read as a SigMF"):
        read_signal(meta)


def test_several_recordings_in_an_archive_or_a_collection(tmp_path):
    streams = []
    with tarfile.open(tmp_path / "both.sigmf", "w") as archive:
        for name, samples, datatype, fs in (("tx", Y, "rf64_le", 8000), ("rx", MATRIX.ravel(), "cf64_le", 16000)):
            digest = hashlib.sha512(samples.tobytes()).hexdigest().upper()
            meta = save_sigmf(tmp_path / name, samples, datatype, sample_rate=fs, sha512=digest)
            streams.append({"name": name, "hash": hashlib.sha512(meta.read_bytes()).hexdigest()})
            for path in tmp_path.glob(f"{name}.*"):
                archive.add(path, f"{name}/{path.name}")
    (tmp_path / "both.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": streams}}))
    (tmp_path / "both.sigmf.gz").write_bytes(gzip.compress((tmp_path / "both.sigmf").read_bytes()))
    for path in tmp_path.glob("both.*"):
        with pytest.raises(ValueError, match=r"(?s)holds 2 recordings.*:tx.*:rx"):
            read_signal(path)
        assert_reads(f"{path}:tx", Y)
        assert_reads(f"{path}:RX:1", MATRIX.ravel())
        assert (rate_of(f"{path}:tx"), rate_of(f"{path}:rx")) == (8000, 16000)
    meta.write_text(meta.read_text().replace("16000", "8000"))
    with pytest.raises(ValueError, match=r"hash of rx\.sigmf-meta"):
        read_signal(f"{tmp_path}/both.sigmf-collection:rx")


@pytest.mark.parametrize("offset", [0, 1000])
def test_headers_and_a_trailer_are_no_samples(tmp_path, offset):
    content = b"12345" + Y[:10].tobytes() + b"123" + Y[10:].tobytes() + b"end"
    captures = [{"sample_start": offset, "header_bytes": 5}, {"sample_start": offset + 10, "header_bytes": 3}]
    meta = save_sigmf(tmp_path / "x", content, "rf64_le", captures, trailing_bytes=3, offset=offset, dataset="x.dat")
    meta.with_suffix(".sigmf-data").rename(tmp_path / "x.dat")
    assert_reads(meta, Y)


def test_lost_samples_and_a_new_frequency_are_breaks(tmp_path):
    captures = [
        {"sample_start": 0, "global_index": 500, "frequency": 1e9},
        {"sample_start": 10, "global_index": 510, "frequency": 1e9},
        {"sample_start": 20, "global_index": 525},
        {"sample_start": 30, "global_index": 535, "frequency": 2e9},
    ]
    meta = save_sigmf(tmp_path / "x", Y, "rf64_le", captures)
    assert breaks_of(meta) == {
        20: "5 samples are lost at sample 20",
        30: "the centre frequency changes from 1000000000 to 2000000000 Hz at sample 30",
    }
    with pytest.warns(UserWarning, match="at sample [23]0"):
        read_signal(meta)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (Y.tobytes()[:-3], {}, "no whole number of samples"),
        (Y, {"captures": [{"sample_start": 0}, {"sample_start": 99}]}, "after the last of its 35"),
        (Y, {"metadata_only": True}, "metadata only"),
    ],
    ids=["cut", "capture beyond the end", "no samples"],
)
def test_a_recording_that_does_not_add_up(tmp_path, content, options, message):
    with pytest.raises(ValueError, match=message):
        read_signal(save_sigmf(tmp_path / "x", content, "rf64_le", **options))


def test_bare_samples_need_their_type(tmp_path):
    np.array([0, 1, 16384, -32768, 2, 3, 0, 8192], "<i2").tofile(tmp_path / "x.iq")
    assert_reads(f"{tmp_path}/x.iq:CI16x2:2", [0.5 - 1j, 0.25j])
    for name, message in {"": r"(?s)state their type.*x\.iq:cf32", ":ci16x2": "2 channels", ":cf64x3": "whole"}.items():
        with pytest.raises(ValueError, match=message):
            read_signal(f"{tmp_path}/x.iq{name}")
    (tmp_path / "x.csv").write_text("rf32,b\n1.5,2\n2.5,1\n")
    assert_reads(f"{tmp_path}/x.csv:rf32", [1.5, 2.5])

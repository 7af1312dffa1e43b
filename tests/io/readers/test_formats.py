"""NPY, NPZ, MAT, WAV and SigMF: the right numbers, whole or in blocks, and a clear error for a damaged file."""

import hashlib
import json
import shutil
import subprocess
import tarfile
import wave

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from rkm_ref.io import read_signal
from rkm_ref.io.readers import binary, signals
from rkm_ref.io.readers.formats import open_signal, split_spec

RNG = np.random.default_rng(0)
MATRIX = RNG.normal(size=(7, 5)) + 1j * RNG.normal(size=(7, 5))


def save_v73(path, arrays):
    """The layout of MATLAB's -v7.3: a 512-byte header, transposed datasets, and complex numbers as two fields."""
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            array = np.atleast_2d(array).T
            if np.iscomplexobj(array):
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            file[name] = array
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if name == "note" else "double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_sigmf(base, samples, datatype, **fields):
    pytest.importorskip("sigmf")
    samples.tofile(base.with_suffix(".sigmf-data"))
    head = {"core:datatype": datatype, "core:version": "1.2.0"} | {f"core:{k}": v for k, v in fields.items()}
    document = {"global": head, "captures": [{"core:sample_start": 0}], "annotations": []}
    base.with_suffix(".sigmf-meta").write_text(json.dumps(document))
    return base.with_suffix(".sigmf-meta")


WRITERS = {
    "c.npy": np.save,
    "fortran.npy": lambda path, a: np.save(path, np.asfortranarray(a)),
    "big-endian.npy": lambda path, a: np.save(path, a.astype(a.dtype.newbyteorder(">"))),
    "stored.npz": lambda path, a: np.savez(path, y=a, fs=10, note="text"),
    "packed.npz": lambda path, a: np.savez_compressed(path, y=np.asfortranarray(a)),
    "v4.mat": lambda path, a: savemat(path, {"y": a}, format="4"),
    "v7.mat": lambda path, a: savemat(path, {"y": a, "note": "text"}, do_compression=True),
    "struct.mat": lambda path, a: savemat(path, {"run": {"y": a, "gain": 2}}),
    "v73.mat": lambda path, a: save_v73(path, {"run/y": a, "note": np.array([104, 105], "u2")}),
}


def assert_reads(spec, expected):
    whole = read_signal(spec)
    assert whole.dtype == (complex if np.iscomplexobj(expected) else float)
    np.testing.assert_array_equal(whole, expected, strict=False)
    assert whole.shape == np.shape(expected)
    with open_signal(spec) as signal:
        blocks = [signal.read(at, min(at + 3, len(whole))) for at in range(0, len(whole), 3)]
    np.testing.assert_array_equal(np.concatenate(blocks), whole)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(binary, "MAPPED_BYTES", 170)
    monkeypatch.setattr(signals, "BLOCK_SAMPLES", 10)


@pytest.mark.parametrize("name", WRITERS)
def test_matrices_rows_and_columns(tmp_path, name):
    for array in (MATRIX, MATRIX.real, MATRIX.astype("c8"), MATRIX[:1], MATRIX[:, :1], MATRIX.ravel()):
        WRITERS[name](tmp_path / name, array)
        assert_reads(tmp_path / name, array.squeeze())


@pytest.mark.parametrize("spec", ["fortran.npy:", "stored.npz:Y:", "struct.mat:run.y:", "v73.mat:run.y:"])
def test_columns_of_a_matrix(tmp_path, spec):
    name = spec.partition(":")[0]
    WRITERS[name](tmp_path / name, MATRIX.real)
    assert_reads(f"{tmp_path / spec}2", MATRIX[:, 1].real)
    assert_reads(f"{tmp_path / spec}5,1", MATRIX[:, 4].real + 1j * MATRIX[:, 0].real)
    with pytest.raises(ValueError, match=r"no column '0' \(they count from 1\)"):
        read_signal(f"{tmp_path / spec}0")


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_files_from_octave(tmp_path):
    script = "y = [1 2 3; 4 5 6] * (1 - 2i); save -v7 good.mat y; save -text text.mat y; csvwrite('y.csv', y(:))"
    subprocess.run(["octave", "--no-gui", "--norc", "--eval", script], cwd=tmp_path, check=True, capture_output=True)
    expected = np.array([[1, 2, 3], [4, 5, 6]]) * (1 - 2j)
    assert_reads(tmp_path / "good.mat", expected)
    assert_reads(tmp_path / "y.csv", expected.T.ravel())
    assert_reads(tmp_path / "text.mat", expected)


@pytest.mark.parametrize(
    ("name", "save"), [("x.npz", lambda p, d: np.savez(p, **d)), ("x.mat", savemat), ("x.mat", save_v73)]
)
def test_an_ambiguous_file_lists_what_to_type(tmp_path, name, save):
    save(tmp_path / name, {"v": np.ones(4), "y": np.zeros(8), "Fs": 250.0})
    for choice in ("", ":w"):
        with pytest.raises(ValueError, match=rf"(?s)Type one of:.*{name}:v .*4.*{name}:y .*8"):
            read_signal(f"{tmp_path / name}{choice}")
    with open_signal(f"{tmp_path / name}:y") as signal:
        assert (signal.shape, signal.fs) == ((8,), 250)


@pytest.mark.parametrize("bits", [16, 24, 32])
def test_wav_is_scaled_to_full_scale(tmp_path, bits):
    pytest.importorskip("soundfile")
    full = 2 ** (bits - 1)
    codes = np.array([[-full, 1], [full - 1, -1], [0, full // 2], [3, -3]], "<i4")
    with wave.open(str(tmp_path / "x.wav"), "wb") as file:
        file.setparams((2, bits // 8, 48000, 4, "NONE", ""))
        file.writeframes(codes.view(np.uint8).reshape(-1, 4)[:, : bits // 8].tobytes())
    assert_reads(f"{tmp_path}/x.wav:1", codes[:, 0] / full)
    assert_reads(f"{tmp_path}/x.wav:Right", codes[:, 1] / full)
    assert_reads(f"{tmp_path}/x.wav:1,2", codes @ [1, 1j] / full)
    with pytest.raises(ValueError, match=r"(?s)has 2 channels.*x\.wav:1 .*x\.wav:2 .*x\.wav:1,2"):
        read_signal(tmp_path / "x.wav")


@pytest.mark.parametrize(("name", "container"), [("x.wav", "RF64"), ("x.wav", "WAVEX"), ("x.flac", "FLAC")])
def test_other_sound_containers(tmp_path, name, container):
    codes = np.arange(-5, 5, dtype=np.int16) * 1000
    pytest.importorskip("soundfile").write(tmp_path / name, codes, 8000, "PCM_16", format=container)
    assert_reads(tmp_path / name, codes / 32768)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_float_wav_is_neither_scaled_nor_clipped(tmp_path, dtype):
    pytest.importorskip("soundfile")
    samples = (3 * MATRIX.real.ravel()).astype(dtype)
    wavfile.write(tmp_path / "x.wav", 8000, samples)
    assert_reads(tmp_path / "x.wav", samples)
    (tmp_path / "x.wav").write_bytes((tmp_path / "x.wav").read_bytes()[:-16])
    with pytest.warns(UserWarning, match="announces"):
        read_signal(tmp_path / "x.wav")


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


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short_is_refused(tmp_path, name):
    WRITERS[name](tmp_path / name, MATRIX)
    content = (tmp_path / name).read_bytes()
    for length in (3, 40, len(content) // 2):
        (tmp_path / name).write_bytes(content[:length])
        with pytest.raises(ValueError, match=name):
            read_signal(tmp_path / name)


def test_a_flipped_bit_in_an_npz_is_found(tmp_path):
    np.savez(tmp_path / "x.npz", y=np.zeros(5000))
    content = bytearray((tmp_path / "x.npz").read_bytes())
    content[30000] ^= 1
    (tmp_path / "x.npz").write_bytes(content)
    with pytest.raises(ValueError, match="CRC"):
        read_signal(tmp_path / "x.npz")


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([1, 2, np.nan]), r"sample 3 \(counting from 1\) is nan"),
        (np.array([[1, 2], [np.inf, 2]]), "row 2, sample 1"),
        (np.array([1, None]), "not plain numbers"),
        (np.ones((2, 2, 2)), r"shape \(2, 2, 2\)"),
        (np.ones(0), r"shape \(0,\)"),
    ],
)
def test_arrays_that_are_no_signal(tmp_path, array, message):
    np.save(tmp_path / "x.npy", array)
    with pytest.raises(ValueError, match=message):
        read_signal(tmp_path / "x.npy")


def test_file_names(tmp_path):
    (tmp_path / "12:30.csv").touch()
    assert split_spec(f"{tmp_path}/12:30.csv") == (tmp_path / "12:30.csv", None)
    assert split_spec(f"{tmp_path}/12:30.csv:a:2") == (tmp_path / "12:30.csv", "a:2")
    with pytest.raises(ValueError, match="is a folder"):
        split_spec(tmp_path)
    with pytest.raises(FileNotFoundError, match=r"no file .*other\.csv"):
        split_spec(tmp_path / "other.csv")

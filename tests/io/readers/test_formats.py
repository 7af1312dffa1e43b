"""NPY, NPZ, MAT, HDF5 and WAV: the right numbers, whole or in blocks, and a clear error for a damaged file."""

import shutil
import subprocess
import wave

import numpy as np
import pytest
import soundfile
from scipy.io import savemat, wavfile
from scipy.sparse import csc_array

from rkm_ref.common.specs import split_spec
from rkm_ref.io import read_signal
from rkm_ref.io.readers import binary, signals
from rkm_ref.io.readers.formats import open_channels, open_signal, read_arrays
from tests.io.readers.reading import assert_reads, rate_of, save_v73

RNG = np.random.default_rng(0)
MATRIX = RNG.normal(size=(7, 5)) + 1j * RNG.normal(size=(7, 5))


def save_hdf5(path, array, **attributes):
    with pytest.importorskip("h5py").File(path, "w") as file:
        file["run/y"] = array
        file["run"].attrs.update(attributes)
        file["note"] = "text"


WRITERS = {
    "plain.h5": save_hdf5,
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


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(binary, "MAPPED_BYTES", 170)
    monkeypatch.setattr(signals, "BLOCK_SAMPLES", 10)


@pytest.mark.parametrize("name", WRITERS)
def test_matrices_rows_and_columns(tmp_path, name):
    thin = [] if name == "v4.mat" else [MATRIX.reshape(1, 1, -1), MATRIX[:, None]]
    for array in (MATRIX, MATRIX.real, MATRIX.astype("c8"), MATRIX[:1], MATRIX[:, :1], MATRIX.ravel(), *thin):
        WRITERS[name](tmp_path / name, array)
        assert_reads(tmp_path / name, array.squeeze())


@pytest.mark.parametrize(
    "spec", ["fortran.npy:", "stored.npz:Y:", "struct.mat:run.y:", "v73.mat:run.y:", "plain.h5:/run/y:"]
)
def test_columns_of_a_matrix(tmp_path, spec):
    name = spec.partition(":")[0]
    WRITERS[name](tmp_path / name, MATRIX.real)
    assert_reads(f"{tmp_path / spec}2", MATRIX[:, 1].real)
    assert_reads(f"{tmp_path / spec}5,1", MATRIX[:, 4].real + 1j * MATRIX[:, 0].real)
    with pytest.raises(ValueError, match=r"no column '0' \(they count from 1\)"):
        read_signal(f"{tmp_path / spec}0")


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_octaves_default_format(tmp_path):
    script = """note = "two\\nlines"; fs = 50; r = 0:0.1:0.3; k = int16([1 2 3; 4 5 6]); f = single([0.1; -2]);
        thin = reshape([1+2i, -3i, pi], 1, 1, 3); s.a = [1 -1]; s.b(1).y = [2 3]; s.b(2).y = [4 5]; c = {'x', [6 7]};
        last = [8 NA]; save x.txt; save -z x.gz k; save -binary x.bin k"""
    subprocess.run(["octave", "--no-gui", "--norc", "--eval", script], cwd=tmp_path, check=True, capture_output=True)
    expected = {"k": [[1, 2, 3], [4, 5, 6]], "f": np.float32([0.1, -2]), "thin": [1 + 2j, -3j, np.pi]}
    expected |= {"r": np.arange(4) * 0.1, "s.a": [1, -1], "s.b(2).y": [4, 5], "c{2}": [6, 7]}
    for name, values in expected.items():
        assert_reads(f"{tmp_path}/x.txt:{name}", values)
    assert_reads(tmp_path / "x.gz", expected["k"])
    assert rate_of(f"{tmp_path}/x.txt:k") == 50
    for spec, message in {"x.txt": "holds 9 arrays", "x.txt:last": "sample 2 .* is nan", "x.bin": "save -v7"}.items():
        with pytest.raises(ValueError, match=message):
            read_signal(f"{tmp_path}/{spec}")


def test_octave_text_that_is_cut_short(tmp_path):
    (tmp_path / "x.txt").write_text("# name: y\n# type: complex matrix\n# rows: 3\n# columns: 1\n (1,2)\n (3,4)\n")
    with pytest.raises(ValueError, match=r"y has 4 numbers, but .* takes 6"):
        read_signal(tmp_path / "x.txt")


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
    assert {key: array.sum() for key, array in read_arrays(tmp_path / name).items()} == {"v": 4, "y": 0, "Fs": 250}


@pytest.mark.parametrize("bits", [16, 24, 32])
def test_wav_is_scaled_to_full_scale(tmp_path, bits):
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
    soundfile.write(tmp_path / name, codes, 8000, "PCM_16", format=container)
    assert_reads(tmp_path / name, codes / 32768)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_float_wav_is_neither_scaled_nor_clipped(tmp_path, dtype):
    samples = (3 * MATRIX.real.ravel()).astype(dtype)
    wavfile.write(tmp_path / "x.wav", 8000, samples)
    assert_reads(tmp_path / "x.wav", samples)
    (tmp_path / "x.wav").write_bytes((tmp_path / "x.wav").read_bytes()[:-16])
    with pytest.warns(UserWarning, match="announces"):
        read_signal(tmp_path / "x.wav")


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


def test_a_cut_rf64_file_warns(tmp_path):
    soundfile.write(tmp_path / "x.wav", np.zeros(100), 8000, "PCM_16", format="RF64")
    (tmp_path / "x.wav").write_bytes((tmp_path / "x.wav").read_bytes()[:-20])
    with pytest.warns(UserWarning, match="announces 20 bytes more"):
        assert len(read_signal(tmp_path / "x.wav")) == 90


def test_struct_arrays_and_cells_are_offered_and_time_is_not(tmp_path):
    v, y = MATRIX.real[:, 0], MATRIX.real[:, 1]
    logged = np.array([(v,), (y,)], [("values", object)])
    cell = np.empty(2, object)
    cell[:] = ["text", -y]
    savemat(tmp_path / "x.mat", {"out": {"time": np.arange(7) / 8, "signals": logged, "Fs": 8.0}, "runs": cell})
    with pytest.raises(ValueError, match=r"(?s)holds 3 arrays.*out.signals\(1\).values.*\(2\).values.*runs\{2\}"):
        read_signal(tmp_path / "x.mat")
    assert_reads(f"{tmp_path}/x.mat:out.signals(2).values", y)
    assert_reads(f"{tmp_path}/x.mat:out.signals(1).values,runs{{2}}", v - 1j * y)
    assert rate_of(f"{tmp_path}/x.mat:out.signals(2).values") == 8
    assert rate_of(f"{tmp_path}/x.mat:runs{{2}}") is None


def test_a_struct_array_in_v73(tmp_path):
    save_v73(tmp_path / "x.mat", {"out/time": np.arange(7.0), "#refs#/a": MATRIX[:, 0], "#refs#/b": MATRIX[:, 1]})
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "x.mat", "r+") as file:
        file["out/signals/values"] = np.array([[file["#refs#/a"].ref], [file["#refs#/b"].ref]], h5py.ref_dtype)
    with pytest.raises(ValueError, match="holds 2 arrays"):
        read_signal(tmp_path / "x.mat")
    assert_reads(f"{tmp_path}/x.mat:out.signals(2).values", MATRIX[:, 1])


def test_what_cannot_be_read_is_not_passed_over_in_silence(tmp_path):
    savemat(tmp_path / "x.mat", {"tout": np.arange(7.0), "y": csc_array(np.ones((7, 1)))})
    with pytest.raises(ValueError, match="only a time, and y, which cannot be read"):
        read_signal(tmp_path / "x.mat")
    savemat(tmp_path / "x.mat", {"v": MATRIX, "y": csc_array(np.ones((7, 1)))})
    with pytest.warns(UserWarning, match="also holds y"):
        read_signal(tmp_path / "x.mat")


def test_hdf5_rate_and_complex_fields(tmp_path):
    codes = np.array([(1, -2), (3, 4)], [("I", "i2"), ("Q", "i2")])
    save_hdf5(tmp_path / "x.h5", codes, sample_rate=2e6)
    assert_reads(f"{tmp_path}/x.h5:y", [1 - 2j, 3 + 4j])
    assert rate_of(tmp_path / "x.h5") == 2e6


@pytest.mark.parametrize("name", ["c.npy", "fortran.npy", "packed.npz", "v7.mat", "v73.mat", "plain.h5"])
@pytest.mark.parametrize("order", [(3, 0, 1, 2), (1, 2, 0, 3), (2, 3, 1, 0)])
def test_named_axes(tmp_path, name, order):
    array = RNG.normal(size=(3, 4, 2, 5))
    axes = np.array(["channels", "records", "periods", "samples"])[list(order)]
    WRITERS[name](tmp_path / name, array.transpose(order))
    with open_channels([tmp_path / name], axes=",".join(axes)) as (channels,):
        found = [np.vstack([signal.read(0, 1), signal.read(1, 4)]) for signal in channels]
    np.testing.assert_array_equal(found, array.reshape(3, 4, 10))


def test_periods_without_records_are_a_run_and_channels_can_be_picked(tmp_path):
    array = RNG.normal(size=(5, 3, 4))
    np.savez(tmp_path / "x.npz", u=array, y=-array)
    specs = [f"{tmp_path}/x.npz:u:3+1", f"{tmp_path}/x.npz:y"]
    with open_channels(specs, axes=["sample", "channel", "period"]) as (u, y):
        np.testing.assert_array_equal([s.read(7, 18) for s in u], array.transpose(1, 2, 0).reshape(3, 20)[[2, 0], 7:18])
        assert [signal.shape for signal in y] == [(20,)] * 3


@pytest.mark.parametrize(
    ("axes", "message"),
    [("samples,channels", "but 2 axes are named"), ("samples,samples,records", "once"), ("time,a,b", "axes must")],
)
def test_wrong_names_for_axes(tmp_path, axes, message):
    np.save(tmp_path / "x.npy", np.ones((2, 3, 4)))
    with pytest.raises(ValueError, match=message), open_channels([tmp_path / "x.npy"], axes=axes):
        pass

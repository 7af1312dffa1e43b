"""Every sound container, files that are cut short, formats that we only name, and the limits on unpacking."""

import gzip
import io
import pickle
import shutil
import struct
import tarfile
import zipfile

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from rkm_ref.io import read_signal
from rkm_ref.io.readers import packed
from rkm_ref.io.readers.formats import open_channels, open_signal
from tests.io.readers.reading import assert_reads, rate_of, save_tdms, save_v73

Y = np.random.default_rng(0).integers(-9000, 9000, 12_000) / 32768
CONTAINERS = sorted(soundfile.available_formats().keys() - {"RAW", "MAT4", "MAT5"})
WITHOUT_LENGTH = {"PAF", "PVF", "IRCAM", "SD2", "XI"}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def outcome(spec):
    """The samples and the warnings, or no samples and the error."""
    try:
        with open_signal(spec) as signal:
            middle = signal.shape[0] // 2
            late, early = signal.read(middle, signal.shape[0]), signal.read(0, middle)
            return np.concatenate([early, late]), " ".join(signal.doubts)
    except ValueError as error:
        return np.empty(0), str(error)


@pytest.mark.parametrize(
    ("container", "coding"), [*((name, None) for name in CONTAINERS), ("WAV", "GSM610"), ("CAF", "ALAC_16")]
)
def test_every_sound_container_whole_and_cut(tmp_path, container, coding):
    path = tmp_path / f"y.{container.lower()}"
    soundfile.write(path, Y, 8000, coding, format=container)
    expected, fs = soundfile.read(path, frames=2 * len(Y))
    samples, said = outcome(path)
    np.testing.assert_allclose(samples, expected, atol=1e-6)  # decoders of lossy codings work in float32
    assert rate_of(path) == fs
    assert "lossy" in said if container in ("MP3", "OGG", "WVE") or coding == "GSM610" else not said
    if container not in WITHOUT_LENGTH:
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 4 // 5])
        assert "cut short" in outcome(path)[1]


@pytest.mark.parametrize("name", ["y.dat", "y.raw", "y.gz"])
def test_sound_is_known_by_its_content(tmp_path, name):
    soundfile.write(content := io.BytesIO(), Y[:9], 8000, format="AIFF")
    (tmp_path / name).write_bytes(gzip.compress(content.getvalue()) if name == "y.gz" else content.getvalue())
    assert_reads(tmp_path / name, Y[:9])
    with pytest.raises(ValueError, match="no channel 'ri16'"):
        read_signal(f"{tmp_path / name}:ri16")


@pytest.mark.parametrize("name", ["y.flac", "y.wav"])
def test_sound_that_was_written_to_a_pipe_has_no_length(tmp_path, name):
    soundfile.write(tmp_path / name, Y, 8000)
    content = bytearray((tmp_path / name).read_bytes())
    if name == "y.flac":
        content[22:26] = bytes(4)
    else:
        content[4:8] = content[40:44] = b"\xff" * 4
    (tmp_path / name).write_bytes(content)
    np.testing.assert_array_equal(read_signal(tmp_path / name), Y)


LVM_HEAD = (
    "LabVIEW Measurement\t\nX_Columns\tOne\n***End_of_Header***\t\n\t\nChannels\t1\t\nSamples\t30\t\nX_Value\ty\n"
)
WRITERS = {
    "x.npy": np.save,
    "x.npz": np.savez,
    "v4.mat": lambda path, y: savemat(path, {"y": y}, format="4"),
    "v6.mat": lambda path, y: savemat(path, {"y": y}),
    "v7.mat": lambda path, y: savemat(path, {"y": y}, do_compression=True),
    "v73.mat": lambda path, y: save_v73(path, {"y": y}),
    "x.tdms": lambda path, y: save_tdms(path, [(y[:-1], {}), (y[-1:], {})]),
    "x.csv": lambda path, y: np.savetxt(path, np.c_[np.arange(30), y], "%.6f", ","),
    "x.txt": lambda path, y: np.savetxt(path, y, "%.7e"),
    "x.csv.gz": np.savetxt,
    "x.lvm": lambda path, y: np.savetxt(path, np.c_[np.arange(30), y], "%.6f", "\t", header=LVM_HEAD[:-1], comments=""),
    "octave.txt": lambda path, y: np.savetxt(path, y, header="name: y\ntype: matrix\nrows: 30\ncolumns: 1"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_short_says_so(tmp_path, name):
    WRITERS[name](tmp_path / name, Y[:30])
    content, (whole, said) = (tmp_path / name).read_bytes(), outcome(tmp_path / name)
    assert len(whole) == 30 and not said
    for lost in (2, 4, 5, 9, 12, 45, 50):
        if b"\n" not in content[-lost - 1 : -lost + 1] or name == "x.lvm":  # other text does not state its length
            (tmp_path / name).write_bytes(content[:-lost])
            samples, said = outcome(tmp_path / name)
            assert "cut short" in said, lost
            assert name == "octave.txt" or samples.tolist() == whole[: len(samples)].tolist()


def test_text_that_only_lacks_its_last_line_end(tmp_path):
    (tmp_path / "x.csv").write_text("\n".join(f"{y:.6f}" for y in Y[:30]))
    assert len(read_signal(tmp_path / "x.csv")) == 30
    (tmp_path / "x.csv").write_text("\n".join(map(str, [*Y[:30], 0])))
    with pytest.warns(UserWarning, match="may be cut short: line 31"):
        assert len(read_signal(tmp_path / "x.csv")) == 31


def test_text_that_a_crash_has_filled_with_zero_bytes(tmp_path):
    (tmp_path / "x.csv").write_bytes(b"0.25\n" * 9 + bytes(100))
    assert "line 10, column 1 holds zero bytes" in outcome(tmp_path / "x.csv")[1]


def test_objects_in_a_mat_file_are_named(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    savemat(tmp_path / "x.mat", {"y": Y[:9]})
    with open(tmp_path / "x.mat", "ab") as file:
        for name in (b"first", b"second"):
            parts = [element(6, struct.pack("<II", 17, 0)), *(element(1, text) for text in (name, b"MCOS", b"table"))]
            file.write(element(14, b"".join(parts)))
    with pytest.warns(UserWarning, match="also holds first, second"):
        assert len(read_signal(tmp_path / "x.mat")) == 9


def test_fewer_samples_than_were_announced(tmp_path):
    (tmp_path / "x.csv").write_text("Record Length,4\nt,y\n0,0.5\n1,1.5\n2,0.5\n")
    assert "announces 4 samples, and it holds 3" in outcome(tmp_path / "x.csv")[1]
    with pytest.importorskip("h5py").File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("y", (100,), float, chunks=(10,))[:40] = 1
    assert "never written" in outcome(tmp_path / "x.h5")[1]


def test_links_in_hdf5(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["v"] = -Y[:9]
    with h5py.File(path := tmp_path / "x.h5", "w", userblock_size=1024) as file:
        file["raw/0"], file["raw"].attrs["fs"] = Y[:9], 50
        file["y"], file["hard"], file["raw/up"] = h5py.SoftLink("/raw/0"), file["raw/0"], h5py.SoftLink("/")
    for name in ("", ":y", ":hard", ":raw/0"):
        assert_reads(f"{path}{name}", Y[:9])
    assert rate_of(f"{path}:y") == 50
    with h5py.File(path, "r+") as file:
        file["v"], file["lost"] = h5py.ExternalLink("other.h5", "/v"), h5py.SoftLink("/nothing")
        file["loop"] = h5py.SoftLink("/loop")
    assert_reads(f"{path}:v", -Y[:9])


def test_a_mat_file_is_known_whatever_its_title(tmp_path):
    for save, title in ((save_v73, b"MATLAB 7.0 MAT-file"), (savemat, b"Written by a logger")):
        save(tmp_path / "x.dat", {"y": Y[:6].reshape(2, 3)})
        (tmp_path / "x.dat").write_bytes(title + (tmp_path / "x.dat").read_bytes()[len(title) :])
        assert_reads(tmp_path / "x.dat", Y[:6].reshape(2, 3))


def zipped(*names):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, "1")
    return content.getvalue()


FOREIGN = {
    "Parquet": b"PAR1\x15\x04" + bytes(58),
    "Arrow": b"ARROW1" + bytes(58),
    "zipped SigMF": zipped("x/x.sigmf-meta", "x/x.sigmf-data"),
    "Excel": zipped("[Content_Types].xml", "xl/workbook.xml"),
    "several files": zipped("a.csv", "b.csv"),
    "pickle": pickle.dumps(Y[:9], 4),
    "compressed twice": gzip.compress(gzip.compress(b"1\n2\n")),
    "netCDF": b"CDF\x01" + bytes(60),
    "tar archive": tarfile.TarInfo("a.csv").tobuf() + bytes(1024),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_known_format_is_named_and_never_read_as_bare_samples(tmp_path, name):
    (tmp_path / "x.bin").write_bytes(FOREIGN[name])
    for choice in ("", ":ri8"):
        said = outcome(f"{tmp_path}/x.bin{choice}")[1].removeprefix(str(tmp_path))
        assert name in said and "cf32" not in said


@pytest.mark.parametrize("name", ["x.npy", "v7.mat", "v73.mat", "x.tdms", "x.npz"])
@pytest.mark.parametrize("has_proc", [True, False])
def test_any_format_inside_gzip(tmp_path, monkeypatch, name, has_proc):
    if not has_proc:
        monkeypatch.setattr(packed, "OPEN_FILES", tmp_path / "nothing")
    WRITERS[name](tmp_path / name, Y[:30])
    (tmp_path / "x.gz").write_bytes(gzip.compress((tmp_path / name).read_bytes()))
    assert_reads(tmp_path / "x.gz", Y[:30])


def test_unpacking_stops_at_its_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(packed, "ALWAYS_UNPACKED", 2**20)
    zeros = np.zeros(2**18)
    np.savez_compressed(tmp_path / "x.npz", y=zeros)
    savemat(tmp_path / "x.mat", {"y": zeros}, do_compression=True)
    with zipfile.ZipFile(tmp_path / "x.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.csv", b"0\n" * 2**20)
    # The damaged end is never reached, so the limits are checked on the way.
    (tmp_path / "x.gz").write_bytes(gzip.compress(b"0\n" * 2**22)[:-8])
    monkeypatch.setattr(packed, "MAX_RATIO", 300)
    for name in ("x.npz", "x.mat", "x.zip", "x.gz"):
        assert "300 times its size, which is the limit" in outcome(tmp_path / name)[1]
    monkeypatch.undo()
    monkeypatch.setattr(packed, "MAX_LINE", 2**20)
    (tmp_path / "line.gz").write_bytes(gzip.compress(b"0" * 2**22)[:-8])
    assert "a line is past the limit" in outcome(tmp_path / "line.gz")[1]
    monkeypatch.setattr(packed, "KEPT_FREE", 2 * shutil.disk_usage(tmp_path).total + 2**60)
    assert "Set TMPDIR" in outcome(tmp_path / "x.gz")[1]


def test_nesting_stops_at_its_limit(tmp_path):
    nested = Y[:3]
    for _ in range(70):
        nested = {"a": nested}
    savemat(tmp_path / "x.mat", nested, do_compression=True)
    save_v73(tmp_path / "v73.mat", {"a/" * 70 + "y": Y[:3]})
    with pytest.importorskip("h5py").File(tmp_path / "x.h5", "w") as file:
        file["a/" * 70 + "y"] = Y[:3]
    (tmp_path / "x.txt").write_text("# name: a\n# type: cell\n# rows: 1\n# columns: 1\n" * 2000)
    (tmp_path / "x.sigmf-meta").write_text("[" * 5000)
    for name in ("x.mat", "v73.mat", "x.h5", "x.txt", "x.sigmf-meta"):
        assert "more than 64 levels deep" in outcome(tmp_path / name)[1]


def test_rows_that_are_channels_are_refused_at_once(tmp_path):
    np.savez(tmp_path / "x.npz", y=Y.reshape(3, -1), v=Y[:4000])
    specs = [f"{tmp_path}/x.npz:v", f"{tmp_path}/x.npz:y:all"]
    with pytest.raises(ValueError, match=r"4000 channels.*--axes channels,samples"), open_channels(specs):
        pass
    with open_channels(specs, axes="channels,samples") as groups:
        assert [[signal.shape for signal in group] for group in groups] == [[(4000,)], [(4000,)] * 3]


@pytest.mark.parametrize("name", ["PAR1", "FEA1", "ARROW1", "FRM8", "TDSh"])
def test_a_column_may_be_named_like_a_signature(tmp_path, name):
    (tmp_path / "x.csv").write_text(f"{name},y\n1.5,2\n-3.5,4\n0.5,1\n")
    assert_reads(f"{tmp_path}/x.csv:{name}", np.array([1.5, -3.5, 0.5]))

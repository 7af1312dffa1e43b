"""What docs/evidence/windows.md says of its pictures."""

from validation.windows import chapter, comparison
from validation.windows.drawing import save


def test_only_the_rkm_window_gets_all_three_right():
    right = [o.name for o in comparison.compare() if o.floor_error < 1 and o.H_bias < 1e-3 and abs(o.power_bias) < 1e-3]
    assert right == [comparison.OURS]


def test_the_eye_is_fully_open(tmp_path, capsys):
    save(chapter.eye(), tmp_path)
    assert abs(float(capsys.readouterr().out.split()[3].rstrip(","))) < 1e-14
    assert (tmp_path / "window-eye.png").is_file()

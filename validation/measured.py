"""Redraw docs/img/amplifier.png and docs/img/motor.png from the two measured data sets.

    python -m validation.measured DATA_FOLDER

The folder holds amplifier/input.csv and output.csv (OpenDPD, set DPA_200MHz, Wu et al., ISCAS 2024, Apache-2.0) and
motor/MultisineTypeA.mat (FdiTools, Beauduin, Ohnishi, Hori-Fujimoto Lab, MIT). See docs/how-to/measuring.md.
"""

import argparse
from pathlib import Path

from PIL import Image

from rkm_ref import Accumulator, Model, Result, design_window
from rkm_ref.io import measure, open_recording

PICTURES = Path(__file__).resolve().parents[1] / "docs" / "img"


def measured(excitation: Path, response: Path, model: Model, N: int, fs: float) -> Result:
    with open_recording(excitation, response, model.M, N * model.M, fs=fs) as recording:
        return measure(recording, Accumulator(model, design_window(N, model.M))).result


def draw(result: Result, path: Path, title: str, log_frequency: bool = False) -> None:
    result.plot(path, title=title, log_frequency=log_frequency, dpi=170)
    with Image.open(path) as picture:  # a palette takes a third of the space
        picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
    print(f"{path}: {result!r}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, default=PICTURES)
    arguments = parser.parse_args()
    folder, out = arguments.data / "amplifier", arguments.out
    amplifier = measured(folder / "input.csv", folder / "output.csv", Model(2560, conjugate=True), 1, 800e6)
    draw(amplifier, out / "amplifier.png", "Radio power amplifier (data: OpenDPD)")
    signals = (arguments.data / "motor" / f"MultisineTypeA.mat:{name}" for name in ("iq_refx", "theta_mx"))
    motor = measured(next(signals), next(signals), Model(2500, disturbance=False), 4, 2500)
    draw(motor, out / "motor.png", "Servo motor bench (data: FdiTools)", log_frequency=True)


if __name__ == "__main__":
    main()

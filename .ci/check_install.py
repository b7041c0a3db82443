"""Run by an environment that has quantscore, NumPy and nothing else."""

import os
import platform
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np

import quantscore as qs
from quantscore import _core, reference
from quantscore.compat import properscoring, scoringrules

installed = {found.metadata["Name"] for found in metadata.distributions()}
assert installed - {"pip", "setuptools"} == {"numpy", "quantscore"}, installed

package = Path(qs.__file__).parent
assert package.is_relative_to(sys.prefix), package
for name in ("py.typed", "_core.pyi", *(f"_report/report.{x}" for x in ("html", "css", "js"))):
    assert (package / name).is_file(), name
assert metadata.version("quantscore") == qs.__version__
assert any(file.name == "LICENSE" for file in metadata.files("quantscore"))

if platform.machine().lower() in ("aarch64", "arm64"):
    assert _core.simd_level() == "neon"

for api in (qs, reference):
    # A point forecast scores its absolute error.
    given = np.full(100_000, 5), np.full((100_000, 3), 2), [0.25, 0.5, 0.75]
    np.testing.assert_allclose(api.crps(*given), 3)
    np.testing.assert_allclose(api.summarize(*given).wis, 3)
# The mean error is 1, and half the mean distance between members is ½.
for drop_in in (properscoring, scoringrules):
    np.testing.assert_allclose(drop_in.crps_ensemble(1.0, np.array([0.0, 2.0])), 0.5)

command = Path(sys.executable).with_name("quantscore.exe" if os.name == "nt" else "quantscore")
assert qs.__version__ in subprocess.check_output([command, "--version"], text=True)
refused = subprocess.run([command, "score", "a.csv"], capture_output=True, text=True)
assert (refused.returncode, 'pip install ".[tables]"' in refused.stderr) == (1, True), refused
print(f"quantscore {qs.__version__} scores with NumPy {np.__version__} alone")

"""The built zip in a real window. Run by `dev.py test --blender PATH --window`."""

import os
import subprocess
import zipfile


def test_the_zip_holds_all_of_the_product_and_nothing_else(root):
    with zipfile.ZipFile(os.environ["CONECAST_ZIP"]) as archive:
        names = {name for name in archive.namelist() if not name.endswith("/")}
    packages = ("cli", "core", "operators", "scene", "ui")
    files = {p.relative_to(root).as_posix() for top in packages for p in (root / top).rglob("*.py")}
    assert names == {"LICENSE", "__init__.py", "blender_manifest.toml", *files}


def test_a_session_in_a_window(root):
    start = os.environ["CONECAST_BLENDER"], "--factory-startup", "--enable-event-simulate"
    script = "--python", root / "tests/installed/session.py", "--", os.environ["CONECAST_ZIP"]
    done = subprocess.run(
        [*start, "--window-geometry", "0", "0", "1400", "900", *script],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0 and "Traceback" not in done.stdout, done.stdout
    assert "The session reached its end" in done.stdout

import re
import shutil
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def listed():
    """The lists of ExtensionFiles.cmake, as CMake reads them."""
    text = (CHECKOUT / "ExtensionFiles.cmake").read_text(encoding="utf-8")
    return {name: paths.split() for name, paths in re.findall(r"set\((\w+)([^)]*)\)", text)}


@pytest.fixture(scope="session")
def installed(listed, tmp_path_factory):
    """The folder qt-scripted-modules of an installed extension: only what is listed, all in one place."""
    folder = tmp_path_factory.mktemp("installed") / "qt-scripted-modules"
    for name, paths in listed.items():
        source = CHECKOUT / "MorphoSeg" if name in ("MODULE_SCRIPTS", "GUI_SCRIPTS") else CHECKOUT
        for path in paths:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / path, folder / path)
    return folder

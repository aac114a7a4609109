"""The settings that LibreOffice starts with, in a folder that lasts for one document."""

import os
import re
from contextlib import suppress
from pathlib import Path
from xml.sax.saxutils import escape

from printrender.model import Limits

_EXPORT = "Office.Common/Filter/PDF/Export"
_SETTINGS: dict[str, dict[str, object]] = {
    "Office.Common/Security/Scripting": {
        "DisableMacrosExecution": "true",
        "MacroSecurityLevel": 3,
        "DisableActiveContent": "true",
        "BlockUntrustedRefererLinks": "true",
    },
    "Office.Writer/Content/Update": {"Link": 0},  # Never, which the two number differently.
    "Office.Calc/Content/Update": {"Link": 1},
    "Office.Common/Misc": {"UseLocking": "false", "UseOpenCL": "false"},
    "Office.Java/VirtualMachine": {"Enable": "false"},
    _EXPORT: {
        "ExportFormFields": "false",
        "ExportBookmarks": "false",
        "UseTaggedPDF": "false",
        "MaxImageResolution": 600,
    },
}
_LOCALE = re.compile("([a-z]{2,3})_([A-Z]{2})")


def write(home: Path, program: Path, limits: Limits, *, letter: bool, sides: bool) -> dict[str, str]:
    """Gives the environment that leads LibreOffice to it. `sides` keeps the blank pages that it adds."""
    settings = _SETTINGS | {"Setup/L10N": {"ooSetupSystemLocale": _locale(letter)}}
    settings[_EXPORT] = settings[_EXPORT] | {"IsSkipEmptyPages": "false" if sides else "true"}
    items = "".join(
        f'<item oor:path="/org.openoffice.{path}">'
        f'<prop oor:name="{name}"><value>{value}</value></prop></item>'
        for path, values in settings.items()
        for name, value in values.items()
    )
    (user := home / "profile/user").mkdir(parents=True)
    (user / "registrymodifications.xcu").write_text(
        f'<oor:items xmlns:oor="http://openoffice.org/2001/registry">{items}</oor:items>'
    )
    with suppress(OSError):  # Without this it takes itself to be newly updated, and starts a second time.
        if build := re.search("(?m)^buildid=(.*)", program.with_name("versionrc").read_text()):
            (user / "extensions").mkdir()
            (user / "extensions/buildid").write_text(build[1])
    folders = "".join(f"<dir>{escape(str(folder))}</dir>" for folder in limits.font_dirs)
    (home / "fonts.conf").write_text(
        f'<fontconfig><include ignore_missing="yes">/etc/fonts/fonts.conf</include>{folders}</fontconfig>',
        "utf-8",
    )
    return {
        "UserInstallation": (home / "profile").as_uri(),
        "HOME": str(home),
        "TMPDIR": str(home),
        "FONTCONFIG_FILE": str(home / "fonts.conf"),
        "LANG": "C.UTF-8",
        "MALLOC_ARENA_MAX": "1",
        "SAL_USE_VCLPLUGIN": "svp",
        "SAL_DISABLE_CUPS": "1",
        **{name: os.environ[name] for name in ("TZ",) if name in os.environ},
    }


def _locale(letter: bool) -> str:
    """It decides how a workbook shows dates and numbers, and its paper if it names none."""
    found = _LOCALE.match(os.environ.get("LC_ALL") or os.environ.get("LANG", ""))
    if found and found[0] != "en_US":  # Which servers have wherever they are.
        return f"{found[1]}-{found[2]}"
    return "en-US" if letter else "en-GB"

"""Finding the drive that a Pico's boot ROM shows while it waits for firmware."""

import contextlib
import ctypes
import re
import shutil
import string
import subprocess
import sys
from pathlib import Path

RP2040 = "RPI-RP2"  # the Board-ID, and the drive's label
RP2350 = "RP2350"

_LINUX_MOUNTS = Path("/proc/self/mounts")
_LINUX_LABELS = Path("/dev/disk/by-label")
_MACOS_VOLUMES = Path("/Volumes")
_WINDOWS_REMOVABLE = 2
_WINDOWS_ACCESS_DENIED = 5
_MOUNT_TIMEOUT_S = 10


def find_drives(board_id: str = RP2040) -> list[Path]:
    """By what a drive holds, not by its name: a second one of a kind is given another."""
    return [drive for drive in _candidates() if _board_id(drive) == board_id]


def unmounted_disk(board_id: str = RP2040) -> Path | None:
    """On Linux, a Pico's disk that no desktop has mounted."""
    disk = _LINUX_LABELS / board_id
    return disk if disk.exists() and not find_drives(board_id) else None


def unreadable_drive() -> Path | None:
    """One that may be a Pico's, but that the system does not let us look into."""
    for drive in _candidates():
        try:
            next(drive.iterdir(), None)
        except PermissionError as error:
            # A Windows drive has no name to go by. Elsewhere the name keeps /boot/efi out.
            denied_by_windows = getattr(error, "winerror", None) == _WINDOWS_ACCESS_DENIED
            if denied_by_windows or drive.name.startswith(RP2040):
                return drive
        except OSError:
            continue
    return None


def try_to_mount(disk: Path) -> None:
    """As a desktop would. Whether it worked shows in `find_drives`."""
    if udisksctl := shutil.which("udisksctl"):
        command = [udisksctl, "mount", "--no-user-interaction", "--block-device", str(disk)]
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            subprocess.run(command, capture_output=True, timeout=_MOUNT_TIMEOUT_S, check=False)


def _board_id(drive: Path) -> str | None:
    try:
        text = (drive / "INFO_UF2.TXT").read_text(encoding="ascii", errors="replace")
    except OSError:
        return None
    match = re.search(r"^Board-ID: *(\S+)", text, re.MULTILINE)
    return match[1] if match else None


def _candidates() -> list[Path]:
    """Where it can, this leaves out network drives, which may block for minutes."""
    if sys.platform == "win32":
        drive_type = ctypes.windll.kernel32.GetDriveTypeW
        roots = [f"{letter}:\\" for letter in string.ascii_uppercase[2:]]  # A and B: floppies
        return [Path(root) for root in roots if drive_type(root) == _WINDOWS_REMOVABLE]
    if sys.platform == "darwin":
        return sorted(_MACOS_VOLUMES.glob("RP*"))
    return _fat_mounts()


def _fat_mounts() -> list[Path]:
    try:
        table = _LINUX_MOUNTS.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return []
    rows = [line.split(" ") for line in table.split("\n") if line]
    places = {device: place for device, place, kind, *_ in rows if kind in ("vfat", "msdos")}
    return [Path(_unescape(place)) for place in places.values()]


def _unescape(text: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), text)

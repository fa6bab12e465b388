"""Finds a board's image and the hash of the sources that it was built from."""

from pathlib import Path

from gearbench.protocol.messages import BoardType

IMAGE_NAMES = {BoardType.ATMEGA328P: "avr.hex", BoardType.RP2040: "rp2040.uf2"}


def image_path(board: BoardType) -> Path:
    return Path(__file__).with_name(IMAGE_NAMES[board])


def image_bytes(board: BoardType) -> bytes:
    return image_path(board).read_bytes()


def firmware_hash(board: BoardType) -> int:
    """What a board that runs this image gives as `Identity.firmware_hash`."""
    return int(image_path(board).with_suffix(".hash").read_text(encoding="ascii"), 16)

"""Which servos answer on the bus, and at what baud rate."""

from gearbench.fixture.model import Fixture, Servo
from gearbench.station.checking.checkup import Checkup
from gearbench.station.sources.servo.search import find_servos


def check_servo(fixture: Fixture, servo: Servo, port: str, baud: int | None) -> Checkup:
    checkup = Checkup(port, f"{servo.bus} bus")
    found = find_servos(fixture, port, baud)
    for one in found:
        checkup.read(f"servo {one.id}", model=one.model, baud=one.baud)
    meant = [one for one in found if one.id == servo.id] or found
    if not found:
        checkup.fault(
            "no_servo",
            "No servo answers. Check its own power supply, its cable, and `bus` in the fixture.",
        )
    elif len(meant) > 1:
        ids = ", ".join(str(one.id) for one in found)
        message = f"No servo has id {servo.id}. Set `id` in [servo] to one of {ids}."
        checkup.fault("wrong_servo", message)
    elif not meant[0].supported:
        message = f"Servo {meant[0].id} is a {meant[0].model}, which gearbench cannot drive."
        checkup.fault("unknown_servo", message)
    else:
        [one] = meant
        if one.id != servo.id:
            message = f"The only servo has id {one.id}, and the fixture says {servo.id}."
            checkup.mismatch("wrong_servo", message, "servo", id=one.id)
        if servo.baud is None:
            checkup.advise("servo", baud=one.baud)
        elif servo.baud != one.baud:
            message = f"The servo answers at {one.baud} baud, and the fixture says {servo.baud}."
            checkup.mismatch("wrong_servo", message, "servo", baud=one.baud)
    return checkup

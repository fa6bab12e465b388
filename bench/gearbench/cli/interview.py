"""The questions of `gearbench init`. With no terminal to ask on, the usual answer is assumed."""

import re
from dataclasses import dataclass, field
from typing import Any

import click

from gearbench.errors import InputError
from gearbench.fixture import values
from gearbench.fixture.bench import TABLE_KEYS
from gearbench.fixture.model import INPUT_SENSORS, OUTPUT_SENSORS, SERVO_BUSES, Drive, Servo
from gearbench.fixture.shorthand import STAGE_TYPES, Entries, main_keys, stage_entries, stage_of
from gearbench.fixture.stages import COMMON_KEYS, MOST_STAGES, STAGE_KEYS
from gearbench.fixture.writer import USUAL_ENCODER
from gearbench.gears.epicyclic import Epicyclic
from gearbench.report.text import printable

_SENSOR_NAMES = {
    "as5600": "magnetic sensor, the cheapest",
    "quadrature": "encoder with A and B outputs",
    "mt6701": "magnetic sensor, I2C",
    "as5047p": "magnetic sensor, SPI",
    "as5048a": "magnetic sensor, SPI",
    "steps": "no sensor: a stepper turns it",
    "locked": "no sensor: it is held still",
    "dial": "dial indicator on an arm, read by eye",
    "feetech": "the unit is a Feetech STS servo",
    "dynamixel": "the unit is a Dynamixel servo",
}
_STAGE_NAMES = {
    "spur": "two gears side by side, straight or helical",
    "internal": "a pinion inside a ring gear",
    "belt": "toothed belt",
    "chain": "chain and sprockets",
    "worm": "worm and wheel",
    "bevel": "bevel gears",
    "crossed": "crossed helical gears",
    "planetary": "sun, planets and one ring",
    "wolfrom": "compound planetary, with two rings",
    "harmonic": "strain wave drive",
    "cycloidal": "lobed disc in a ring of pins",
    "gearbox": "I know only the ratio",
}
_NO_STAGE = "none"
_MEANS_NO_STAGE = re.compile(r"none|no|done|unknown|\?|(i_)?don.?t_know.*")
_STAGE_QUESTIONS = {
    "driver": "Teeth on the input side",
    "driven": "Teeth on the output side",
    "idlers": "Teeth of any idlers between them",
    "starts": "Starts (threads) of the worm",
    "sun": "Teeth of the sun",
    "ring": "Teeth of the ring around the sun and planets",
    "planet": "Teeth of a planet in that ring",
    "second_ring": "Teeth of the second ring",
    "second_planet": "Teeth of a planet in the second ring, if it is stepped",
    "flexspline": "Teeth of the flexspline",
    "circular": "Teeth of the circular spline",
    "lobes": "Lobes of the disc",
    "pins": "Pins of the ring",
    "ratio": "Input turns per output turn, negative if they turn opposite ways",
    "direction": "Does the output turn the same way as the input, or the opposite?",
}
# Where a kind has more to ask than its main keys. Enter skips those that are not required.
_KEYS_TO_ASK = {
    "spur": ["driver", "driven", "idlers"],
    "wolfrom": ["sun", "ring", "planet", "second_ring", "second_planet"],
}


@dataclass
class Interview:
    can_ask: bool
    assumptions: list[str] = field(default_factory=list)  # lines of the fixture that nobody gave
    _has_asked: bool = False

    def bench(
        self, input_sensor: str | None, output_sensor: str | None, radius: str | None
    ) -> dict[str, Entries]:
        """The tables that describe the sensors."""
        output_sensor = output_sensor or self._sensor("output", OUTPUT_SENSORS)
        if radius and output_sensor != "dial":
            raise values.refusal("--radius is for a dial. Add --output-sensor dial.")
        if output_sensor in SERVO_BUSES:
            if input_sensor:
                raise values.refusal("A servo has no sensor on its input. Drop --input-sensor.")
            servo_id = self._value("servo", "id", "The servo's id", Servo.id)
            return {"servo": {"bus": output_sensor, "id": servo_id}}
        if output_sensor == "dial":
            return {"input": self._shaft("input", input_sensor or "locked"), **self._dial(radius)}
        output = self._shaft("output", output_sensor)
        choices = [name for name in INPUT_SENSORS if name != "locked" or output_sensor != "locked"]
        input_sensor = input_sensor or self._sensor("input", tuple(choices))
        tables = {"input": self._shaft("input", input_sensor), "output": output}
        if input_sensor == "steps":
            question = "Steps per turn of the motor, microsteps included"
            steps = self._value("drive", "steps_per_rev", question, Drive.steps_per_rev)
            tables["drive"] = {"steps_per_rev": steps}
        return tables

    def stages(self) -> list[Entries]:
        stages: list[Entries] = []
        while self.can_ask and len(stages) < MOST_STAGES:
            if stages:
                question = f"What is stage {len(stages) + 1}, if there is one?"
            else:
                question = "What is the first stage, from the input?"
                _list({**_STAGE_NAMES, _NO_STAGE: "I don't know the ratio"})
            answer = _read_stage_answer(self._ask(question, _read_stage_answer, _NO_STAGE))
            if not answer:
                break
            try:
                stages += [self._stage(answer)] if isinstance(answer, str) else answer
            except InputError as error:
                _explain(f"Please check {error.message}")
        return stages

    def limits(self, backlash_max: str | None) -> Entries:
        """The limit is optional, so it is asked for only after other questions."""
        read = TABLE_KEYS["limits"]["backlash_max"].read
        if backlash_max is None and self._has_asked:
            click.echo()
            question = 'Most backlash that passes, as in "30 arcmin" or "1 deg"'
            backlash_max = self._ask(question, read, "")
        return {"backlash_max": backlash_max} if backlash_max else {}

    def _sensor(self, shaft: str, choices: tuple[str, ...]) -> str:
        if not self.can_ask:
            # Not the cheapest sensor: its clock line would fight an encoder on the same pins.
            self.assumptions.append(f'[{shaft}] sensor = "quadrature"')
            return "quadrature"
        _list({name: words for name, words in _SENSOR_NAMES.items() if name in choices})
        read = values.choice(choices)
        return read(self._ask(f"What reads the {shaft} shaft?", read, "as5600"))

    def _shaft(self, shaft: str, sensor: str) -> Entries:
        if sensor != "quadrature":
            return {"sensor": sensor}
        question = f"Pulses per turn (PPR) on the {shaft} encoder's label"
        return {"sensor": sensor, "ppr": self._value(shaft, "ppr", question, USUAL_ENCODER["ppr"])}

    def _dial(self, radius: str | None) -> dict[str, Entries]:
        read = TABLE_KEYS["output"]["radius"].read
        if radius is None and not self.can_ask:
            raise values.refusal('A dial needs the length of its arm, as in --radius "150 mm".')
        question = "Distance from the shaft's axis to the dial's tip, as in \"150 mm\""
        radius = radius or self._ask(question, read, None)
        resolution = self._value("output", "resolution", "One division of the dial", "0.01 mm")
        return {"output": {"sensor": "dial", "radius": radius, "resolution": resolution}}

    def _stage(self, kind: str) -> Entries:
        keys = STAGE_KEYS[STAGE_TYPES[kind]]
        entries: Entries = {"kind": kind}
        for name in _KEYS_TO_ASK.get(kind) or main_keys(kind):
            default = None if keys[name].example else ""
            if answer := self._ask(_STAGE_QUESTIONS[name], keys[name].read, default):
                entries[name] = answer if name == "ratio" else keys[name].read(answer)
        if "direction" in keys:
            read = keys["direction"].read
            entries["direction"] = read(self._ask(_STAGE_QUESTIONS["direction"], read, "same"))
        stage = stage_of(entries)
        if isinstance(stage, Epicyclic):
            question = f"Which stands still: {values.either(stage.holdable_members)}?"
            read = keys["held"].read
            entries["held"] = read(self._ask(question, read, stage.roles[2]))
        return entries

    def _value(self, table: str, key: str, question: str, usual: object) -> object:
        if self.can_ask:
            return self._ask(question, TABLE_KEYS[table][key].read, str(usual))
        self.assumptions.append(f"[{table}] {key} = {usual}")
        return usual

    def _ask(self, question: str, read: values.Reader[Any], default: str | None) -> str:
        """The answer as typed, once `read` takes it. A default of "" lets it be skipped."""
        self._has_asked = True
        question += " (Enter for none)" if default == "" else ""
        while True:
            typed: str = click.prompt(question, default, show_default=bool(default))
            answer = re.sub(r'^"(.*)"$', r"\1", typed.strip())  # quoted, as in the examples
            try:
                if answer or default != "":
                    read(answer)
            except InputError as error:
                _explain(error.message)
            else:
                return answer


def _read_stage_answer(answer: object) -> str | list[Entries]:
    """A kind to ask more about, or whole stages as a command line gives them, or none."""
    text = str(answer)
    if _MEANS_NO_STAGE.fullmatch(values.plain(text)):
        return []
    if ":" in text:
        return stage_entries(text)
    try:
        kind: str = COMMON_KEYS["kind"].read(text)
    except InputError as error:
        raise values.refusal(f"{error.message} Press Enter for none.") from None
    return kind


def _explain(message: str) -> None:
    click.echo(click.wrap_text(printable(message), initial_indent="  ", subsequent_indent="  "))


def _list(choices: dict[str, str]) -> None:
    click.echo()
    for name, words in choices.items():
        click.echo(f"  {name:<12}{words}")

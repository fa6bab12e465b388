"""USB and UART0. Enumeration itself is checked by the harness, at the start of every test."""

import pytest

from gearbench.protocol.framing import encode
from gearbench.protocol.messages import (
    DEFAULT_BAUD,
    Channel,
    Outcome,
    Ping,
    SensorType,
    SetBaud,
    Start,
)
from tests.emulators.rp2040.pico import Pico, StockPico

pytestmark = pytest.mark.emulator

FROM_DEVICE, FROM_INTERFACE, FROM_ENDPOINT, TO_DEVICE, TO_ENDPOINT = 0x80, 0x81, 0x82, 0x00, 0x02
GET_STATUS, CLEAR_FEATURE, SET_FEATURE, SET_ADDRESS, GET_DESCRIPTOR = 0, 1, 3, 5, 6
SET_CONFIGURATION, GET_INTERFACE = 9, 10
DATA_IN, DATA_OUT = 0x82, 0x02


def missing(samples):
    return samples[-1].sequence + 1 - len(samples)


def test_the_device_names_itself_and_takes_its_serial_number_from_the_flash(host):
    assert host.bench.mcu.usb_identity() == {
        "vendor": 0x2E8A,
        "product": 0x000A,
        "strings": ["gearbench", "gearbench Pico", "E6605838830A5C2F"],
    }
    assert host.identify().baud == 0


def test_requests_that_make_no_sense_are_stalled_and_leave_the_port_working(host):
    pico = host.bench.mcu
    for request in [
        (FROM_DEVICE, GET_DESCRIPTOR, 0x0201, 0, 9),  # a second configuration
        (FROM_DEVICE, GET_DESCRIPTOR, 0x0304, 0x0409, 255),  # a fourth string
        (FROM_DEVICE, GET_DESCRIPTOR, 0x0F00, 0, 5),  # USB 2.1's capabilities
        (TO_DEVICE, SET_CONFIGURATION, 2),
        (TO_DEVICE, SET_ADDRESS, 128),
        (TO_DEVICE, SET_FEATURE, 1),  # remote wake-up
        (FROM_INTERFACE, GET_INTERFACE, 0, 2, 1),
        (FROM_ENDPOINT, GET_STATUS, 0, 0x8F, 2),
        (TO_ENDPOINT, CLEAR_FEATURE, 0, 0x01),
        (0x21, 0x20),  # a line coding with no data
        (0x21, 0x23, 100),  # a break
        (0xC0, 0x01, 0, 0, 64),
    ]:
        assert pico.usb_request(*request) is None, request
        assert pico.usb_request(FROM_DEVICE, GET_STATUS, length=2) == bytes(2)
    assert host.status().outcome == Outcome.OK


def test_a_request_for_no_bytes_is_confirmed(host):
    assert host.bench.mcu.usb_request(FROM_DEVICE, GET_DESCRIPTOR, 0x0100) == b""


def test_the_line_coding_can_be_read_back(host):
    host.bench.mcu.set_baud(250_000)
    coding = host.bench.mcu.usb_request(0xA1, 0x21, length=7)
    assert coding == (250_000).to_bytes(4, "little") + bytes([0, 0, 8])


def test_halting_an_endpoint_and_opening_the_port_again_lose_nothing(host):
    pico = host.bench.mcu
    host.start(period_us=100)
    for endpoint in (DATA_IN, DATA_OUT, DATA_IN):
        host.watch(0.0013)
        assert pico.usb_request(TO_ENDPOINT, SET_FEATURE, 0, endpoint) == b""
        assert pico.usb_request(FROM_ENDPOINT, GET_STATUS, 0, endpoint, 2) == b"\1\0"
        pico.connect(None)
        assert pico.usb_request(FROM_ENDPOINT, GET_STATUS, 0, endpoint, 2) == bytes(2)
        host.status()
    assert (missing(host.samples), host.decoder.bad_frames) == (0, 0)


def test_a_stream_outlives_a_restart_of_the_computer(host):
    host.start()
    host.watch(0.005)
    host.bench.mcu.restart_usb_host()
    host.bench.open()
    assert len(host.watch(0.005)) > 100
    assert (missing(host.samples), host.decoder.bad_frames) == (0, 0)


def test_replies_that_end_with_a_full_packet_are_not_held_back(host):
    for count in range(1, 67):  # whatever a reply's length, some number of them fills packets
        host.replies.clear()
        host.bench.write(b"".join(encode(Ping(tag)) for tag in range(count)))
        host.wait(0.006)
        assert [reply.tag for reply in host.replies] == list(range(count))


def test_a_host_that_stops_reading_costs_counted_samples_and_no_hang(host):
    host.start(period_us=100)
    host.bench.wait(0.1, listening=False)
    host.watch(0.04)
    assert host.status().dropped_samples == missing(host.samples) > 400
    assert host.decoder.bad_frames == 0
    assert len(host.watch(0.01)) == pytest.approx(100, abs=20)


def test_10_khz_holds_beside_the_stepper_and_every_channel(host):
    for shaft in ("input", "output"):
        host.bench.set_load(shaft, 123_456)
    host.start(channels=sum(Channel), period_us=100)
    host.move(1, 100_000, speed=10_000)
    assert len(host.watch(0.12)) >= 1190
    assert missing(host.samples) == host.status().dropped_samples == 0
    assert len({reading.channel for reading in host.readings}) == 4


@pytest.mark.parametrize("sensors", [("as5600", "as5600"), ("as5600", "as5048a")], ids="+".join)
def test_the_stated_rate_for_absolute_sensors_holds_beside_the_stepper(wire, sensors):
    host = wire(Pico(), *sensors)
    host.bench.open()
    period_us = 1_000_000 // host.identify().max_absolute_rate_hz
    host.start(*sensors, Channel.DRIVE, period_us=period_us)
    host.move(1, 100_000, speed=10_000)
    assert len(host.watch(0.02)) >= 20_000 / period_us - 3
    assert missing(host.samples) == 0
    assert not any(sample.flags for sample in host.samples)


def test_only_1200_baud_restarts_the_board_as_a_drive(host):
    pico = host.bench.mcu
    for baud, restarts in ((300, False), (2400, False), (1200 + 65536, False), (1200, True)):
        pico.set_baud(baud)
        host.wait(0.002)
        assert pico.in_bootsel() == restarts


@pytest.mark.parametrize(("baud", "period_us"), [(9600, 50_000), (115_200, 4000), (3_000_000, 125)])
def test_the_uart_works_with_no_usb_host_at_a_chosen_rate(wire, baud, period_us):
    host = wire(Pico(link="uart"))
    host.bench.open()
    host.bench.mcu.set_baud(DEFAULT_BAUD)
    assert host.identify().baud == DEFAULT_BAUD
    assert host.ask(SetBaud, 4_000_000).outcome == Outcome.BAD_ARGUMENT
    assert host.ask(SetBaud, baud).outcome == Outcome.OK
    host.bench.mcu.set_baud(baud)
    assert host.identify().baud == baud
    host.bench.write(encode(Start(0, 1, period_us, SensorType.QUADRATURE, SensorType.QUADRATURE)))
    assert len(host.wait(0.01 + 10 * period_us / 1e6)) >= 8
    assert missing(host.samples) == host.decoder.bad_frames == 0


def test_the_stream_follows_the_link_that_last_brought_a_command(host):
    pico = host.bench.mcu
    host.start()
    host.watch(0.005)
    pico.use_link("uart")
    assert host.identify().baud == DEFAULT_BAUD
    host.step_up()
    assert len(host.watch(0.01)) >= 9
    pico.use_link("usb")
    assert len(host.watch(0.01)) <= 2  # what was under way
    assert host.identify().baud == 0
    assert len(host.watch(0.01)) >= 9


def test_uart_adc_and_step_timer_also_suit_rp2040js_s_own_models(wire):
    host = wire(StockPico(link="uart"))
    host.bench.set_thermistor("housing", 0.25)
    host.bench.set_thermistor("ambient", 0.75)
    host.bench.open()
    host.start(channels=Channel.DRIVE | Channel.HOUSING_TEMP | Channel.AMBIENT_TEMP)
    host.move(1, -200)
    assert host.latest(0.11).steps == -200
    assert {(reading.channel, reading.value) for reading in host.readings} == {
        (Channel.HOUSING_TEMP, 0x4000),
        (Channel.AMBIENT_TEMP, 0xC000),
    }

// The image in rp2040js as it comes: its own peripherals and USB host, started in flash with no
// boot ROM. They were written by other people, and so check the strict harness's reading of the
// datasheet. It takes the same requests as strict.js, but has no outputs to watch.
import { readFileSync } from "node:fs";

import { ConsoleLogger, LogLevel, Simulator, USBCDC } from "rp2040js";

import { unpackUf2 } from "./boot_rom.js";
import { fail } from "./rules.js";
import { decodeSchedule, serve } from "./stdio.js";
import { World } from "./world.js";

const CYCLE_NS = 8;
const ENCODER_PINS = [2, 3, 4, 5];

function newDesk(imagePath, link) {
  const { clock, rp2040 } = new Simulator();
  const { core } = rp2040;
  const [pio] = rp2040.pio;
  const [uart] = rp2040.uart;
  const usb = new USBCDC(rp2040.usbCtrl);
  const world = new World();
  const received = [];

  const ignore = () => {};
  rp2040.logger = new ConsoleLogger(LogLevel.Error, true);
  rp2040.flash.set(unpackUf2(readFileSync(imagePath)));
  core.PC = 0x10000000;
  pio.run = ignore; // it is stepped with the processor instead
  rp2040.peripherals[0x40058].onWatchdogTrigger = () => fail("the watchdog has expired");
  usb.onSerialData = (bytes) => received.push(...bytes);
  uart.onByte = (byte) => received.push(byte);
  const send = link === "usb" ? (byte) => usb.sendSerialByte(byte) : (byte) => uart.feedByte(byte);

  function setPins() {
    for (const pin of ENCODER_PINS) rp2040.gpio[pin].setInputValue(!!(world.high & (1 << pin)));
  }

  const calls = {
    drive(pin, level) {
      world.drive(pin, level);
      setPins();
    },
    schedule: (...arrays) => world.schedule(...decodeSchedule(...arrays)),
    write: (bytes) => Buffer.from(bytes, "hex").forEach(send),
    set_analog: (pin, fraction) => (rp2040.adc.channelValues[pin - 26] = fraction * 4096),
    connect: ignore,
    set_listening: ignore,
  };

  return (request) => {
    for (const [name, ...parameters] of request.calls) calls[name](...parameters);
    while (clock.nanos < request.until_ns) {
      const cycles = core.waiting ? 1 : core.executeInstruction();
      for (let n = 0; n < cycles; n++) {
        while (world.nextTime <= clock.nanos + n * CYCLE_NS) {
          world.advance();
          setPins();
        }
        if (!pio.stopped) pio.step();
      }
      clock.tick(cycles * CYCLE_NS);
    }
    const serial = Buffer.from(received.splice(0)).toString("hex");
    return { time_ns: clock.nanos, driven: 0, high: 0, serial };
  };
}

serve(newDesk);

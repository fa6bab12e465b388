// A Pico on a desk, driven by pico.py.
import { readFileSync } from "node:fs";

import { Simulator } from "rp2040js";

import { Chip } from "./chip.js";
import { Violation, hex } from "./rules.js";
import { decodeSchedule, serve } from "./stdio.js";
import { UsbHost } from "./usb_host.js";
import { World } from "./world.js";

function newDesk(imagePath, firstLink, timerStartUs) {
  const image = readFileSync(imagePath);
  const world = new World();
  const { clock } = new Simulator();
  let link = firstLink;
  let chip, usbHost;

  function powerOn() {
    chip = new Chip(clock, image, world, timerStartUs);
    // A board that is reached by its UART may well have its power from a charger.
    usbHost = firstLink === "usb" ? new UsbHost(chip) : null;
  }

  const port = () => (link === "usb" ? usbHost : chip.serial);

  const calls = {
    reset: powerOn,
    drive: (pin, level) => chip.pins.drive(pin, level),
    schedule: (...arrays) => world.schedule(...decodeSchedule(...arrays)),
    set_analog: (pin, fraction) => world.analog.set(pin, fraction),
    use_link: (name) => (link = name),
    connect: (baud) => port().open(baud),
    set_baud: (baud) => port().setBaud(baud),
    set_listening: (listening) => port().setListening(listening),
    write: (bytes) => port().write(Buffer.from(bytes, "hex")),
    usb_request: (...request) => usbHost.request(...request),
    usb_retry: (ns) => (usbHost.retryNs = ns),
    usb_restart: () => usbHost.restart(),
  };

  function run(request) {
    if (!chip) powerOn();
    for (const [name, ...parameters] of request.calls) calls[name](...parameters);
    chip.pins.watched = request.watched;
    chip.runUntil(request.until_ns);
    chip.pins.catchUp();
    const reply = {
      time_ns: Math.floor(clock.nanos),
      driven: chip.pins.driven,
      high: chip.pins.high,
      serial: Buffer.from(port().read()).toString("hex"),
    };
    if (request.inspect) {
      const usb = { identity: usbHost?.identity, replies: usbHost?.replies.splice(0) };
      reply.state = { ...usb, in_bootsel: chip.rom.inBootsel };
    }
    return reply;
  }

  return (request) => {
    try {
      return run(request);
    } catch (error) {
      if (!(error instanceof Violation)) throw error;
      return { error: `${error.message} (at ${clock.nanos / 1e9} s, PC ${hex(chip?.core.PC)})` };
    }
  };
}

serve(newDesk);

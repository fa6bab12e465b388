// An operating system's side of the cable: enumeration, and a serial port driver.
//
// Enumeration joins the habits of Linux, macOS and Windows, so that a device has to suit them all.
import { MS, fail, require } from "./rules.js";
import { PACKET, UsbBus, pipeOf } from "./usb_bus.js";
import { ACK, NAK } from "./usb_controller.js";
import * as descriptors from "./usb_descriptors.js";

const { CONFIGURATION, DEVICE, STRING } = descriptors;
const ATTACH_DEADLINE = 100 * MS;
const READ_SIZE = 512; // a driver hands on nothing until this much has come, or a short packet
const [DTR, RTS, ENGLISH] = [1, 2, 0x0409];

/** Requests that hosts try, and that this device has no answer to. */
const PROBES = {
  "a device qualifier": [0x80, 6, 0x0600, 0, 10],
  "a debug descriptor": [0x80, 6, 0x0a00, 0, 4],
  "Microsoft's string": [0x80, 6, 0x03ee, 0, 18],
  "a vendor's request": [0x40, 0x5a, 0, 0],
};

export class UsbHost {
  constructor(chip) {
    this.bus = new UsbBus(chip);
    this.jobs = [this.attach(chip.clock.nanos + ATTACH_DEADLINE), this.enumerate()];
    this.identity = null;
    this.endpoints = null; // while the device is configured
    this.isOpen = false;
    this.isIdle = false;
    this.listening = true;
    this.retryNs = 0; // after a NAK; with 0, as soon as the device is ready
    this.baud = null;
    this.received = [];
    this.toSend = [];
    this.replies = [];
    this.nextAddress = 37;
    for (const task of [this.doJobs(), this.keepReading(), this.keepWriting()])
      this.bus.start(task);
  }

  *doJobs() {
    for (;;) {
      this.isIdle = false;
      while (this.jobs.length) yield* this.jobs.shift();
      this.isIdle = true;
      this.resume();
      yield { on: "job" };
    }
  }

  queue(job) {
    this.jobs.push(job);
    this.bus.wake("job");
  }

  resume() {
    for (const cause of ["reader", "writer"]) this.bus.wake(cause);
    if (!this.endpoints) return;
    for (const endpoint of [this.endpoints.dataIn, this.endpoints.dataOut]) {
      this.bus.wake(pipeOf(endpoint));
    }
  }

  *demand(...request) {
    const reply = yield* this.bus.request(...request);
    return reply ?? fail(`the USB request ${request.slice(0, 4)} is stalled`);
  }

  *descriptor(type, index, length) {
    return yield* this.demand(0x80, 6, (type << 8) | index, index && ENGLISH, length);
  }

  *attach(deadline) {
    const { device, clock } = this.bus;
    while (device.obstacle) {
      require(clock.nanos < deadline, `no USB device appears: ${device.obstacle}`);
      yield 1 * MS;
    }
  }

  *enumerate() {
    const { bus } = this;
    this.endpoints = null;
    yield* bus.reset();
    descriptors.checkDeviceStart(yield* this.descriptor(DEVICE, 0, 8));
    descriptors.checkDeviceStart(yield* this.descriptor(DEVICE, 0, 64));
    yield* bus.reset();
    yield* this.demand(0x00, 5, this.nextAddress, 0);
    bus.address = this.nextAddress++;
    yield 2 * MS;

    const device = descriptors.parseDevice(yield* this.descriptor(DEVICE, 0, 18));
    for (const [name, probe] of Object.entries(PROBES)) {
      require(!(yield* bus.request(...probe)), `the device does not stall ${name}`);
    }
    const endpoints = yield* this.readConfiguration();
    this.identity = { ...device, strings: yield* this.readStrings(device.strings) };
    yield* this.configure(endpoints);
  }

  *readConfiguration() {
    const head = yield* this.descriptor(CONFIGURATION, 0, 9);
    require(head.length === 9, "the configuration's first descriptor is cut short");
    const whole = yield* this.descriptor(CONFIGURATION, 0, head.readUInt16LE(2));
    const again = yield* this.descriptor(CONFIGURATION, 0, 255);
    require(whole.equals(again), "the configuration's stated length is wrong");
    yield* this.descriptor(CONFIGURATION, 0, PACKET);
    return descriptors.parseConfiguration(whole);
  }

  *readStrings(indices) {
    const languages = descriptors.parseString(yield* this.descriptor(STRING, 0, 255));
    require(languages.charCodeAt(0) === ENGLISH, "the device has no English strings");
    const strings = [];
    for (const index of indices) {
      const [length] = yield* this.descriptor(STRING, index, 2);
      strings.push(descriptors.parseString(yield* this.descriptor(STRING, index, length)));
    }
    return strings;
  }

  *configure(endpoints) {
    yield* this.demand(0x80, 0, 0, 0, 2);
    yield* this.demand(0x00, 9, endpoints.value, 0);
    const [chosen] = yield* this.demand(0x80, 8, 0, 0, 1);
    require(chosen === endpoints.value, "the device does not keep its configuration");
    this.bus.data1 = [];
    this.endpoints = endpoints;
    const { handshake } = yield* this.bus.attempt(pipeOf(endpoints.notify));
    require(handshake === NAK, "the notification endpoint is not idle");
    yield* this.demand(0xa1, 0x21, 0, 0, 7);
    yield* this.setLineCoding(9600);
  }

  *setLineCoding(baud) {
    const coding = Buffer.from([0, 0, 0, 0, 0, 0, 8]);
    coding.writeUInt32LE(baud);
    yield* this.demand(0x21, 0x20, 0, 0, coding);
  }

  *openPort() {
    for (const endpoint of [this.endpoints.dataIn, this.endpoints.dataOut]) {
      yield* this.demand(0x02, 1, 0, endpoint); // clears a halt, and with it the toggle
      this.bus.data1[pipeOf(endpoint)] = false;
    }
    yield* this.demand(0x21, 0x22, DTR | RTS, 0);
    this.isOpen = true;
  }

  /** A device that is busy or halted leaves the task waiting. */
  *transfer(endpoint, data) {
    const result = yield* this.bus.attempt(pipeOf(endpoint), data);
    if (result.handshake === ACK) return result.data;
    yield this.retryNs || { on: pipeOf(endpoint) };
    return null;
  }

  *keepReading() {
    const held = [];
    for (;;) {
      while (!(this.isOpen && this.isIdle && this.listening)) yield { on: "reader" };
      const packet = yield* this.transfer(this.endpoints.dataIn);
      if (!packet) continue;
      held.push(...packet);
      if (packet.length < PACKET || held.length >= READ_SIZE) this.received.push(...held.splice(0));
    }
  }

  *keepWriting() {
    for (;;) {
      while (!(this.isOpen && this.isIdle && this.toSend.length)) yield { on: "writer" };
      const packet = yield* this.transfer(this.endpoints.dataOut, this.toSend.slice(0, PACKET));
      if (packet) this.toSend.splice(0, packet.length);
    }
  }

  *ask(request) {
    this.replies.push((yield* this.bus.request(...request))?.toString("hex") ?? null);
  }

  // What tests can do.

  open(baud) {
    this.queue(this.openPort());
    this.baud = null;
    this.setBaud(baud);
  }

  setBaud(baud) {
    if (baud !== null && baud !== this.baud) this.queue(this.setLineCoding(baud));
    this.baud = baud;
  }

  setListening(listening) {
    this.listening = listening;
    this.bus.wake("reader");
  }

  write(bytes) {
    for (const byte of bytes) this.toSend.push(byte);
    this.bus.wake("writer");
  }

  read() {
    return this.received.splice(0);
  }

  request(...request) {
    this.queue(this.ask(request));
  }

  /** The computer restarts, while the board keeps its power. */
  restart() {
    this.isOpen = false;
    this.queue(this.enumerate());
  }
}

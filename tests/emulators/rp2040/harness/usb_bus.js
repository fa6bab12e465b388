// A host controller: frames, transactions with their times and toggles, and control transfers.
//
// Work on the bus is written as generators. One yields a delay, or {on, until} to wait until it is
// woken. Waiting on a pipe until the device arms it stands in for a stream of NAKs.
import { MS, US, fail, require } from "./rules.js";
import { ACK, NAK, SILENCE, STALL } from "./usb_controller.js";

export const PACKET = 64;
const TIMEOUT = 50 * MS; // for each stage of a request
const duration = (bytes) => (((bytes + 13) * 8) / 12) * US;

export const pipeOf = (endpoint) => (endpoint & 0x0f) * 2 + (endpoint & 0x80 ? 0 : 1);

export class UsbBus {
  constructor(chip) {
    this.clock = chip.clock;
    this.device = chip.usb;
    this.address = 0;
    this.data1 = []; // for each pipe, the toggle that is due
    this.waiting = new Map();
    this.device.onChange = (pipe) => this.wake(pipe);
    this.frames = this.clock.createAlarm(() => {
      if (chip.rom.inBootsel) return;
      this.device.startFrame();
      this.frames.schedule(1 * MS);
    });
  }

  start(task) {
    const alarm = this.clock.createAlarm(() => {
      const { value, done } = task.next();
      if (done) return;
      if (typeof value === "number") return alarm.schedule(value);
      this.waiting.set(value.on, alarm);
      if (value.until) alarm.schedule(value.until - this.clock.nanos);
    });
    alarm.schedule(0);
  }

  wake(cause) {
    this.waiting.get(cause)?.schedule(1 * US);
    this.waiting.delete(cause);
  }

  *reset() {
    this.frames.cancel();
    this.address = 0;
    this.device.busReset();
    yield 10 * MS;
    this.frames.schedule(0);
    yield 10 * MS;
  }

  /** One try. The result has the device's handshake, and for IN the data. */
  *attempt(pipe, data) {
    const result = this.device.transact(this.address, pipe, !!this.data1[pipe], data);
    if (result.handshake === SILENCE) this.noAnswer();
    if (result.handshake === ACK) {
      require(result.data.length <= PACKET, "a USB packet is too long");
      this.data1[pipe] = !this.data1[pipe];
      yield duration(result.data.length);
    }
    return result;
  }

  noAnswer() {
    fail(`the USB device does not answer at address ${this.address}`);
  }

  *stage(pipe, data) {
    const until = this.clock.nanos + TIMEOUT;
    for (;;) {
      const result = yield* this.attempt(pipe, data);
      if (result.handshake !== NAK) {
        this.waiting.delete(pipe);
        return result.handshake === STALL ? null : result.data;
      }
      require(this.clock.nanos < until, "a USB request is neither answered nor stalled");
      yield { on: pipe, until };
    }
  }

  /** A control transfer. `data` is what to send, or how much to ask for. Null means a stall. */
  *request(type, code, value, index, data = 0) {
    const length = data.length ?? data;
    const packet = Buffer.from([type, code, 0, 0, 0, 0, 0, 0]);
    [value, index, length].forEach((word, i) => packet.writeUInt16LE(word, 2 + 2 * i));
    if (this.device.setup(this.address, packet).handshake !== ACK) this.noAnswer();
    this.data1[0] = this.data1[1] = true;
    yield duration(packet.length);

    if (type & 0x80 && length) {
      const reply = yield* this.readReply(length);
      return reply && (yield* this.stage(1, Buffer.alloc(0))) && reply;
    }
    if (length && !(yield* this.stage(1, data))) return null;
    const status = yield* this.stage(0);
    require(!status?.length, "a USB request is confirmed with a packet that is not empty");
    return status && Buffer.alloc(0);
  }

  *readReply(length) {
    let reply = Buffer.alloc(0);
    for (;;) {
      const packet = yield* this.stage(0);
      if (!packet) return null;
      reply = Buffer.concat([reply, packet]);
      require(reply.length <= length, "a USB reply is longer than was asked for");
      if (packet.length < PACKET || reply.length === length) return reply;
    }
  }
}

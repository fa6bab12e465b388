// Two AS5600s. They share one address, so each has an I2C bus of its own, in software. Both buses
// are clocked together, which reads both angles at the same instant.

const uint8_t SENSORS = 2;
const uint8_t DATA_PINS[SENSORS] = {INPUT_A, OUTPUT_A}, CLOCK_PINS[SENSORS] = {INPUT_B, OUTPUT_B};
const char *const NO_ANSWER[SENSORS] = {"input AS5600: no answer", "output AS5600: no answer"};
const char *const NO_MAGNET[SENSORS] = {"input AS5600: no magnet", "output AS5600: no magnet"};

const uint8_t AS5600_WRITE = 0x36 << 1, AS5600_READ = AS5600_WRITE | 1;
const uint8_t AS5600_CONF = 0x07, AS5600_STATUS = 0x0B, AS5600_RAW_ANGLE = 0x0C;
const uint8_t FACTORY_BITS = 0xC0;    // of CONF; the data sheet asks that they be kept
const uint8_t FASTEST_FILTER = 0x03;  // a slower one lags, which looks like backlash
const uint8_t MAGNET_FOUND = 0x20;
const uint8_t READS_PER_STATUS = 16;

// Once this is set, no more bytes are sent: a sensor that has missed one could take the next for
// a register's address, and register 0xFF burns the chip for good.
const char *problem;
uint8_t reads;  // since the magnets were checked; 0 only at first

// ---- The buses ----

// A line is pulled low or let go, and never driven high.
void setLine(uint8_t pin, bool high) {
  if (!high) digitalWrite(pin, LOW);
  pinMode(pin, high ? INPUT_PULLUP : OUTPUT);
}

void setLines(const uint8_t pins[], bool high) {
  for (uint8_t i = 0; i < SENSORS; i++) setLine(pins[i], high);
  delayMicroseconds(2);  // for boards whose pins are faster than the bus
}

// Shifts what is on each data line into the low end of its value.
void clockBit(uint16_t values[]) {
  setLines(CLOCK_PINS, HIGH);
  for (uint8_t i = 0; i < SENSORS; i++) values[i] = values[i] << 1 | digitalRead(DATA_PINS[i]);
  setLines(CLOCK_PINS, LOW);
}

void expectBit(bool level) {
  uint16_t levels[SENSORS] = {};
  setLines(DATA_PINS, HIGH);
  clockBit(levels);
  for (uint8_t i = 0; i < SENSORS; i++) {
    if (levels[i] != level && !problem) problem = NO_ANSWER[i];
  }
}

// A reset of the board can leave a sensor in mid-byte, holding its data line low.
void freeDataLine(uint8_t i) {
  for (uint8_t clocks = 0; clocks < 9 && !digitalRead(DATA_PINS[i]); clocks++) {
    setLine(CLOCK_PINS[i], LOW);
    delayMicroseconds(2);
    setLines(CLOCK_PINS, HIGH);
  }
  if (!digitalRead(DATA_PINS[i])) problem = NO_ANSWER[i];
}

void sendBytes(uint8_t toInput, uint8_t toOutput) {
  if (problem) return;
  for (uint8_t mask = 0x80; mask; mask >>= 1) {
    setLine(INPUT_A, toInput & mask);
    setLine(OUTPUT_A, toOutput & mask);
    delayMicroseconds(2);
    setLines(CLOCK_PINS, HIGH);
    setLines(CLOCK_PINS, LOW);
  }
  expectBit(LOW);  // the acknowledgement
}

void startTransfer(uint8_t address) {
  setLines(DATA_PINS, HIGH);
  setLines(CLOCK_PINS, HIGH);
  for (uint8_t i = 0; i < SENSORS; i++) freeDataLine(i);
  setLines(DATA_PINS, LOW);
  setLines(CLOCK_PINS, LOW);
  sendBytes(address, address);
}

void stopTransfer() {
  setLines(DATA_PINS, LOW);
  setLines(CLOCK_PINS, HIGH);
  setLines(DATA_PINS, HIGH);
}

// ---- The sensors ----

void pointAt(uint8_t address) {
  startTransfer(AS5600_WRITE);
  sendBytes(address, address);
}

// Returns the time at which the sensors took their values.
unsigned long readRegister(uint8_t address, uint8_t bytes, uint16_t values[]) {
  pointAt(address);
  startTransfer(AS5600_READ);
  unsigned long timeUs = micros();
  while (bytes-- && !problem) {
    setLines(DATA_PINS, HIGH);
    for (uint8_t i = 0; i < 8; i++) clockBit(values);
    if (bytes) {
      setLines(DATA_PINS, LOW);  // asks for another byte
      setLines(CLOCK_PINS, HIGH);
      setLines(CLOCK_PINS, LOW);
    } else {
      expectBit(HIGH);  // a line that is stuck low has sent no data
    }
  }
  startTransfer(AS5600_WRITE);  // nor has a sensor that lost contact, and now does not answer
  stopTransfer();
  return timeUs;
}

void setFastestFilter() {
  uint16_t conf[SENSORS] = {};
  readRegister(AS5600_CONF, 1, conf);
  pointAt(AS5600_CONF);
  sendBytes((conf[0] & FACTORY_BITS) | FASTEST_FILTER, (conf[1] & FACTORY_BITS) | FASTEST_FILTER);
  stopTransfer();
}

void checkMagnets() {
  uint16_t status[SENSORS] = {};
  readRegister(AS5600_STATUS, 1, status);
  for (uint8_t i = 0; i < SENSORS; i++) {
    if (!(status[i] & MAGNET_FOUND) && !problem) problem = NO_MAGNET[i];
  }
}

void startSensors() {}  // the first read does that, as does the first after a problem

void watchSensors() {}  // an absolute sensor loses nothing between reads

Reading readSensors() {
  bool mayHaveLostPower = problem || !reads;
  problem = nullptr;
  if (mayHaveLostPower) setFastestFilter();
  if (mayHaveLostPower || reads == READS_PER_STATUS) checkMagnets();
  reads = reads % READS_PER_STATUS + 1;

  uint16_t angles[SENSORS] = {};
  unsigned long timeUs = readRegister(AS5600_RAW_ANGLE, 2, angles);
  return {timeUs, angles[0], angles[1], problem};
}

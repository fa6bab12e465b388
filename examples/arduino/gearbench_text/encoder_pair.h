// Two quadrature encoders: the input by interrupt, the output by polling.

#ifndef IRAM_ATTR  // Espressif's boards need this on interrupt code
#define IRAM_ATTR
#endif

struct Encoder {
  const uint8_t pinA, pinB;
  uint8_t phase;
  volatile long count;
  volatile bool lostCount;
};

Encoder input = {INPUT_A, INPUT_B, 0, 0, false};
Encoder output = {OUTPUT_A, OUTPUT_B, 0, 0, false};

// 0, 1, 2, 3, 0, ... when A leads B.
uint8_t IRAM_ATTR readPhase(const Encoder &encoder) {
  uint8_t a = digitalRead(encoder.pinA), b = digitalRead(encoder.pinB);
  return 2 * b + (a ^ b);
}

void IRAM_ATTR follow(Encoder &encoder) {
  uint8_t phase = readPhase(encoder), change = (phase - encoder.phase) & 3;
  encoder.phase = phase;
  if (change == 1) encoder.count = encoder.count + 1;
  if (change == 3) encoder.count = encoder.count - 1;
  if (change == 2) encoder.lostCount = true;
}

void IRAM_ATTR onInputEdge() { follow(input); }

void startSensors() {
  input.phase = readPhase(input);
  output.phase = readPhase(output);
  attachInterrupt(digitalPinToInterrupt(INPUT_A), onInputEdge, CHANGE);
  attachInterrupt(digitalPinToInterrupt(INPUT_B), onInputEdge, CHANGE);
}

void watchSensors() { follow(output); }

Reading readSensors() {
  noInterrupts();  // so that the time and both counts are of one instant
  follow(output);
  Reading reading = {micros(), input.count, output.count, nullptr};
  interrupts();
  if (input.lostCount || output.lostCount) {
    reading.problem = "lost counts: reset, and turn more slowly";
  }
  return reading;
}

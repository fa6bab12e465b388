// Two angle sensors on any board that the Arduino IDE knows, with no library, for
//
//     gearbench run FIXTURE --protocol text
//
// It prints lines of `micros,input,output`. Choose the sensors and their pins here.

#ifndef USE_AS5600
#define USE_AS5600 0  // 0 for two quadrature encoders, 1 for two AS5600s
#endif

// An AS5600 has SDA on pin A and SCL on pin B. Any digital pins will do for it.
const uint8_t INPUT_A = 2, INPUT_B = 3;    // for an encoder, these two must be able to interrupt
const uint8_t OUTPUT_A = 4, OUTPUT_B = 5;  // these are polled, so they belong on the slower shaft
const unsigned long BAUD = 115200;
const unsigned long PERIOD_US = 4000;  // long enough for the longest line

struct Reading {
  unsigned long timeUs;
  long input, output;
  const char *problem;  // if there is one, the numbers mean nothing
};

// Each of these defines startSensors(), watchSensors() and readSensors(). So can one of your own.
#if USE_AS5600
#include "as5600_pair.h"
#else
#include "encoder_pair.h"
#endif

unsigned long lastLineUs;

// Serial.print would leave a polled encoder unwatched for a whole number, not just a digit.
void printDigits(unsigned long value) {
  watchSensors();
  if (value >= 10) printDigits(value / 10);
  Serial.write('0' + value % 10);
  watchSensors();
}

void printCount(long count) {
  Serial.print(count < 0 ? ",-" : ",");
  printDigits(labs(count));
}

void setup() {
  Serial.begin(BAUD);
  Serial.println("gearbench text example");
  pinMode(INPUT_A, INPUT_PULLUP);
  pinMode(INPUT_B, INPUT_PULLUP);
  pinMode(OUTPUT_A, INPUT_PULLUP);
  pinMode(OUTPUT_B, INPUT_PULLUP);
  delay(10);  // for the lines to rise, and an AS5600 to power up
  startSensors();
}

void loop() {
  watchSensors();
  if (micros() - lastLineUs < PERIOD_US) return;
  lastLineUs = micros();

  // Wrong numbers would be read as backlash. Without numbers, the run ends and quotes this line.
  Reading reading = readSensors();
  if (reading.problem) {
    Serial.println(reading.problem);
    return;
  }
  printDigits(reading.timeUs);
  printCount(reading.input);
  printCount(reading.output);
  Serial.println();
}

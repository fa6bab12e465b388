#pragma once

#include <stdint.h>

/* Connects the digital lines and the thermistors' inputs. */
void pins_start(void);

/* A Pico has no power light. A Pico W stays dark: its LED hangs on the radio chip. */
void led_on(void);

/* Gives a pin to a peripheral, with its input on and pulled up. */
void pin_connect(uint32_t pin, uint32_t function);

/* Lines are open drain: driven low or released. Within a transaction, the clock rests low. */
#include "bus.h"

#define RISE_DELAYS 16    /* allowed for a clock to rise; none of our sensors stretches it */
#define RECOVERY_CLOCKS 9 /* see a sensor through any byte and its acknowledgement */

/* On an Uno, the calls would take longer than the bit. */
#define PER_BIT static inline __attribute__((always_inline))

static void await_clocks(i2c_t *bus, lanes_t lanes) {
    for (uint8_t delays = 0; delays < RISE_DELAYS; delays++) {
        lanes &= ~bus->failed & ~(board_read(clocks_of(lanes)) >> 1);
        if (!lanes) {
            return;
        }
        board_bus_delay();
    }
    bus->failed |= lanes;
}

/* Data are held for 300 ns or more. Otherwise a sensor that has not yet seen the clock fall takes
 * their change for a start or a stop. */
PER_BIT void lower_clocks(lanes_t lanes) {
    board_drive_low(clocks_of(lanes));
    board_bus_delay();
}

PER_BIT void raise_clocks(i2c_t *bus, lanes_t lanes) {
    uint8_t clocks = clocks_of(lanes);
    board_bus_delay();
    board_release(clocks);
    board_bus_delay(); /* the pull-up takes its time */
    if ((uint8_t)board_read(clocks) != clocks) {
        await_clocks(bus, lanes);
    }
    board_bus_delay();
}

/* Clocks whatever is on the data lines. Returns the lanes that read high. */
PER_BIT lanes_t clock_bit(i2c_t *bus, lanes_t lanes) {
    raise_clocks(bus, lanes);
    lanes_t high = (lanes_t)board_read(lanes);
    lower_clocks(lanes);
    return high;
}

/* A lane gets no clock once it is free. Further ones would be taken as a byte of ones, and 0xFF is
 * the address of the register that burns an AS5600. The start that follows resets the sensor. */
static void recover(i2c_t *bus, lanes_t lanes) {
    lanes_t stuck;
    for (uint8_t clocks = 0; (stuck = lanes & ~board_read(lanes)); clocks++) {
        if (clocks == RECOVERY_CLOCKS) {
            bus->failed |= stuck;
            return;
        }
        lower_clocks(stuck);
        raise_clocks(bus, stuck);
    }
}

void i2c_start(i2c_t *bus) {
    lanes_t lanes = sound_lanes(bus);
    board_release(lanes);
    raise_clocks(bus, lanes);
    recover(bus, lanes);
    board_drive_low(lanes);
    board_bus_delay();
    lower_clocks(lanes);
}

void i2c_write(i2c_t *bus, uint8_t input_byte, uint8_t output_byte) {
    lanes_t lanes = sound_lanes(bus), failed = 0;
    if (!lanes) {
        return;
    }
    for (uint8_t bit = 0; bit < 8; bit++, input_byte <<= 1, output_byte <<= 1) {
        lanes_t ones = lanes;
        if (!(input_byte & 0x80)) {
            ones &= ~LANE_INPUT;
        }
        if (!(output_byte & 0x80)) {
            ones &= ~LANE_OUTPUT;
        }
        board_drive_low(lanes ^ ones);
        board_release(ones);
        failed |= clock_bit(bus, lanes) ^ ones;
    }
    board_release(lanes);
    failed |= clock_bit(bus, lanes); /* not acknowledged */
    bus->failed |= failed;
}

void i2c_read(i2c_t *bus, uint16_t words[SHAFTS], bool last) {
    lanes_t lanes = sound_lanes(bus);
    if (!lanes) {
        return;
    }
    uint16_t input = words[SHAFT_INPUT], output = words[SHAFT_OUTPUT];
    board_release(lanes);
    for (uint8_t bit = 0; bit < 8; bit++) {
        lanes_t high = clock_bit(bus, lanes);
        input = shifted_in(input, high & LANE_INPUT);
        output = shifted_in(output, high & LANE_OUTPUT);
    }
    words[SHAFT_INPUT] = input;
    words[SHAFT_OUTPUT] = output;
    if (!last) {
        board_drive_low(lanes);
    }
    lanes_t high = clock_bit(bus, lanes);
    if (last) {
        bus->failed |= lanes & ~high; /* stuck low, so its zeros were not data */
    }
}

void i2c_stop(i2c_t *bus) {
    board_drive_low(bus->lanes);
    raise_clocks(bus, bus->lanes);
    board_release(bus->lanes);
}

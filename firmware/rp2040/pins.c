/* The digital lines and the ADC. Line n is GPn. */
#include "pins.h"

#include "board.h"
#include "clocks.h"
#include "system.h"

enum { FIRST_LINE = 2, LAST_LINE = 14, THERMISTORS = 2, ADC_BITS = 12, LED_PIN = 25 };

/* A sum of sixteen 12-bit conversions has the scale that the core wants, and less noise. */
enum { CONVERSIONS = 1 << (16 - ADC_BITS) };

#define CYCLES(ns) (SYSTEM_CLOCK_HZ / 1000000 * (ns) / 1000 + 1)

static uint32_t adc_channel;

void pin_connect(uint32_t pin, uint32_t function) {
    GPIO_CTRL(pin) = function;
    PAD(pin) = PAD_INPUT_ENABLE | PAD_SCHMITT | PAD_PULL_UP | PAD_DRIVE_4_MA;
}

void pins_start(void) {
    for (uint32_t pin = FIRST_LINE; pin <= LAST_LINE; pin++) {
        pin_connect(pin, FUNCTION_SIO); /* PIO reads a pin whatever its function */
    }
    /* After a reset these have a pull-down and a digital input, which would load the divider. */
    for (uint32_t thermistor = 0; thermistor < THERMISTORS; thermistor++) {
        PAD(ADC_FIRST_PIN + thermistor) = PAD_OUTPUT_DISABLE;
    }
    restart_blocks(RESET_ADC);
    ADC_CS = ADC_CS_EN;
}

void led_on(void) {
    pin_connect(LED_PIN, FUNCTION_SIO);
    SIO_GPIO_OUT_SET = BIT(LED_PIN);
    SIO_GPIO_OE_SET = BIT(LED_PIN);
}

void board_drive_high(lines_t lines) {
    SIO_GPIO_OUT_SET = lines;
    SIO_GPIO_OE_SET = lines;
}

void board_drive_low(lines_t lines) {
    SIO_GPIO_OUT_CLR = lines;
    SIO_GPIO_OE_SET = lines;
}

void board_release(lines_t lines) {
    SIO_GPIO_OE_CLR = lines;
}

lines_t board_read(lines_t lines) {
    return (lines_t)(SIO_GPIO_IN & lines);
}

void board_bus_delay(void) {
    delay_cycles(CYCLES(650));
}

void board_pulse(lines_t line) {
    uint32_t interrupts = interrupts_off();
    SIO_GPIO_OUT_SET = line;
    delay_cycles(CYCLES(1000));
    SIO_GPIO_OUT_CLR = line;
    interrupts_restore(interrupts);
    delay_cycles(CYCLES(1000));
}

/* A conversion takes only 2 us, so all the work is left for the result. */
void board_adc_start(uint8_t thermistor) {
    adc_channel = thermistor;
    ADC_CS = ADC_CS_EN | ADC_CS_AINSEL(adc_channel);
}

uint16_t board_adc_result(void) {
    uint32_t sum = 0;
    for (int i = 0; i < CONVERSIONS; i++) {
        ADC_CS = ADC_CS_EN | ADC_CS_AINSEL(adc_channel) | ADC_CS_START_ONCE;
        delay_cycles(CYCLES(2000)); /* READY takes some cycles of the ADC's clock to fall */
        while (!(ADC_CS & ADC_CS_READY)) {
        }
        sum += ADC_RESULT;
    }
    return (uint16_t)sum;
}

#include "bench.h"
#include "clocks.h"
#include "counters.h"
#include "links.h"
#include "pins.h"
#include "system.h"
#include "timer.h"
#include "uart.h"
#include "usb_device.h"
#include "usb_serial.h"

int main(void) {
    clocks_start();
    watchdog_start();
    restart_blocks(RESET_IO_BANK0 | RESET_PADS_BANK0);
    timer_start();
    counters_start();
    bench_init();
    pins_start(); /* only now that the lines have their levels, so that none glitches */
    uart_start();
    usb_start();
    led_on();

    for (;;) {
        watchdog_feed();
        bench_poll();
        usb_serial_poll();
        if (!links_have_input()) {
            timer_sleep(bench_idle_us());
        }
    }
}

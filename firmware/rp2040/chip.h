/* The RP2040's registers that this firmware uses, named as in the datasheet. */
#pragma once

#include <stdint.h>

#define BIT(n) (1u << (n))
#define REG(address) (*(volatile uint32_t *)(address))

/* Each peripheral register has aliases that set or clear bits in one write. */
#define SET_BITS(reg, bits) (REG((uintptr_t) & (reg) + 0x2000) = (bits))
#define CLEAR_BITS(reg, bits) (REG((uintptr_t) & (reg) + 0x3000) = (bits))

/* The processor */
#define NVIC_ISER REG(0xe000e100)
#define VTOR REG(0xe000ed08)
enum { IRQ_TIMER_0 = 0, IRQ_TIMER_1 = 1, IRQ_USB = 5, IRQ_UART0 = 20, IRQ_COUNT = 26 };

/* The flash interface */
#define SSI_CTRLR0 REG(0x18000000)
#define SSI_CTRLR0_DFS_32(bits) (((bits)-1u) << 16)
#define SSI_SSIENR REG(0x18000008)
#define SSI_SR REG(0x18000028)
#define SSI_SR_BUSY BIT(0)
#define SSI_SR_RFNE BIT(3)
#define SSI_DR0 REG(0x18000060)
#define QSPI_SS_CTRL REG(0x4001800c)
#define QSPI_SS_OUTOVER_LOW (2u << 8)
#define QSPI_SS_OUTOVER_HIGH (3u << 8)

/* Resets */
#define RESETS_RESET REG(0x4000c000)
#define RESETS_DONE REG(0x4000c008)
#define RESET_ADC BIT(0)
#define RESET_IO_BANK0 BIT(5)
#define RESET_PADS_BANK0 BIT(8)
#define RESET_PIO0 BIT(10)
#define RESET_PLL_SYS BIT(12)
#define RESET_PLL_USB BIT(13)
#define RESET_TIMER BIT(21)
#define RESET_UART0 BIT(22)
#define RESET_USBCTRL BIT(24)
#define PSM_WDSEL REG(0x40010008)
#define PSM_ALL_BUT_OSCILLATORS 0x1fffcu

/* Oscillator, PLLs and clock generators */
#define XOSC_CTRL REG(0x40024000)
#define XOSC_CTRL_1_TO_15_MHZ 0xaa0u
#define XOSC_CTRL_ENABLE (0xfabu << 12)
#define XOSC_STATUS REG(0x40024004)
#define XOSC_STATUS_STABLE BIT(31)
#define XOSC_STARTUP REG(0x4002400c)

typedef volatile struct { uint32_t cs, pwr, fbdiv_int, prim; } pll_registers;
#define PLL_SYS ((pll_registers *)0x40028000)
#define PLL_USB ((pll_registers *)0x4002c000)
#define PLL_CS_LOCK BIT(31)
#define PLL_PWR_PD BIT(0)
#define PLL_PWR_POSTDIVPD BIT(3)
#define PLL_PWR_VCOPD BIT(5)
#define PLL_PRIM(postdiv1, postdiv2) ((postdiv1) << 16 | (postdiv2) << 12)

typedef volatile struct { uint32_t ctrl, div, selected; } clock_registers;
#define CLK_REF ((clock_registers *)0x40008030)
#define CLK_SYS ((clock_registers *)0x4000803c)
#define CLK_PERI ((clock_registers *)0x40008048)
#define CLK_USB ((clock_registers *)0x40008054)
#define CLK_ADC ((clock_registers *)0x40008060)
#define CLK_SYS_RESUS_CTRL REG(0x40008078)
#define CLK_SRC_BITS 3u
#define CLK_REF_SRC_XOSC 2u
#define CLK_SYS_SRC_REF 0u
#define CLK_SYS_SRC_AUX 1u
#define CLK_CTRL_ENABLE BIT(11)
#define CLK_DIV_BY_1 (1u << 8)

/* Watchdog and timer */
#define WATCHDOG_CTRL REG(0x40058000)
#define WATCHDOG_CTRL_ENABLE BIT(30)
#define WATCHDOG_LOAD REG(0x40058004)
#define WATCHDOG_TICK REG(0x4005802c)
#define WATCHDOG_TICK_ENABLE BIT(9)
#define TIMER_ALARM(n) REG(0x40054010 + 4 * (n))
#define TIMER_ARMED REG(0x40054020)
#define TIMER_RAWL REG(0x40054028)
#define TIMER_INTR REG(0x40054034)
#define TIMER_INTE REG(0x40054038)

/* Pins */
#define GPIO_CTRL(pin) REG(0x40014004 + 8 * (pin))
enum { FUNCTION_UART = 2, FUNCTION_SIO = 5 };
#define PAD(pin) REG(0x4001c004 + 4 * (pin))
#define PAD_SCHMITT BIT(1)
#define PAD_PULL_UP BIT(3)
#define PAD_DRIVE_4_MA (1u << 4)
#define PAD_INPUT_ENABLE BIT(6)
#define PAD_OUTPUT_DISABLE BIT(7)
#define SIO_GPIO_IN REG(0xd0000004)
#define SIO_GPIO_OUT_SET REG(0xd0000014)
#define SIO_GPIO_OUT_CLR REG(0xd0000018)
#define SIO_GPIO_OE_SET REG(0xd0000024)
#define SIO_GPIO_OE_CLR REG(0xd0000028)

/* ADC */
#define ADC_CS REG(0x4004c000)
#define ADC_CS_EN BIT(0)
#define ADC_CS_START_ONCE BIT(2)
#define ADC_CS_READY BIT(8)
#define ADC_CS_AINSEL(channel) ((channel) << 12)
#define ADC_RESULT REG(0x4004c004)
enum { ADC_FIRST_PIN = 26 };

/* UART0 */
#define UART_DR REG(0x40034000)
#define UART_FR REG(0x40034018)
#define UART_FR_BUSY BIT(3)
#define UART_FR_RXFE BIT(4)
#define UART_FR_TXFF BIT(5)
#define UART_IBRD REG(0x40034024)
#define UART_FBRD REG(0x40034028)
#define UART_LCR_H REG(0x4003402c)
#define UART_LCR_H_FEN BIT(4)
#define UART_LCR_H_8_BITS (3u << 5)
#define UART_CR REG(0x40034030)
#define UART_CR_UARTEN BIT(0)
#define UART_CR_TXE BIT(8)
#define UART_CR_RXE BIT(9)
#define UART_IMSC REG(0x40034038)
#define UART_INT_RX BIT(4)
#define UART_INT_TX BIT(5)
#define UART_INT_RX_TIMEOUT BIT(6)

/* PIO0 */
#define PIO_CTRL REG(0x50200000)
#define PIO_DBG_PADOUT REG(0x5020003c)
#define PIO_INSTR_MEM(address) REG(0x50200048 + 4 * (address))
typedef volatile struct { uint32_t clkdiv, execctrl, shiftctrl, addr, instr, pinctrl; } pio_machine;
#define PIO_SM(n) ((pio_machine *)0x502000c8 + (n))
#define PIO_EXECCTRL_WRAP(from, to) ((from) << 12 | (to) << 7)
#define PIO_SHIFTCTRL_OUT_TO_RIGHT BIT(19)
#define PIO_SHIFTCTRL_PULL_THRESH(bits) ((bits) << 25)
#define PIO_PINCTRL_IN_BASE(pin) ((pin) << 15)
#define PIO_PINCTRL_OUT_COUNT(count) ((count) << 20)

/* USB controller */
#define USB_ADDR_ENDP REG(0x50110000)
#define USB_MAIN_CTRL REG(0x50110040)
#define USB_MAIN_CTRL_CONTROLLER_EN BIT(0)
#define USB_SOF_RD REG(0x50110048)
#define USB_SIE_CTRL REG(0x5011004c)
#define USB_SIE_CTRL_PULLUP_EN BIT(16)
#define USB_SIE_CTRL_EP0_INT_1BUF BIT(29)
#define USB_SIE_STATUS REG(0x50110050)
#define USB_SIE_STATUS_SETUP_REC BIT(17)
#define USB_SIE_STATUS_BUS_RESET BIT(19)
#define USB_BUFF_STATUS REG(0x50110058)
#define USB_EP_STALL_ARM REG(0x50110068)
#define USB_EP_STALL_ARM_EP0 (BIT(0) | BIT(1))
#define USB_MUXING REG(0x50110074)
#define USB_MUXING_TO_PHY BIT(0)
#define USB_MUXING_SOFTCON BIT(3)
#define USB_PWR REG(0x50110078)
#define USB_PWR_VBUS_DETECT BIT(2)
#define USB_PWR_VBUS_DETECT_OVERRIDE_EN BIT(3)
#define USB_INTE REG(0x50110090)
#define USB_INTS REG(0x50110098)
#define USB_INT_BUFF_STATUS BIT(4)
#define USB_INT_BUS_RESET BIT(12)
#define USB_INT_SETUP_REQ BIT(16)
#define USB_INT_DEV_SOF BIT(17)

/* USB memory. A pipe is one direction of an endpoint: twice its number, plus 1 for OUT. */
#define USB_DPRAM 0x50100000u
#define USB_DPRAM_SIZE 4096u
#define USB_EP0_BUFFER_OFFSET 0x100u
#define USB_FREE_BUFFERS_OFFSET 0x180u
#define USB_EP_CONTROL(pipe) REG(USB_DPRAM + 4 * (pipe)) /* endpoint 0 has none */
#define USB_EP_ENABLE BIT(31)
#define USB_EP_INTERRUPT_PER_BUFF BIT(29)
#define USB_EP_TYPE(type) ((uint32_t)(type) << 26)
#define USB_BUFFER_CONTROL(pipe) REG(USB_DPRAM + 0x80 + 4 * (pipe))
#define USB_BUFFER_LENGTH 0x3ffu
#define USB_BUFFER_AVAILABLE BIT(10)
#define USB_BUFFER_STALL BIT(11)
#define USB_BUFFER_DATA1 BIT(13)
#define USB_BUFFER_FULL BIT(15)

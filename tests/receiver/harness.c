/* Runs an Uno's firmware under simavr. Each change of pin 8 is printed as "pin LEVEL SECONDS".
 *
 * harness FIRMWARE       In simulated time. Prints "byte VALUE SECONDS" for what the board sends,
 *                        and obeys "send BYTE", "run MICROSECONDS", "poke ADDRESS BYTE" and
 *                        "jump ADDRESS" on standard input.
 * harness FIRMWARE FD    In real time, by the monotonic clock, with the serial port joined to FD.
 *                        On standard input, "f" freezes that link and "t" thaws it.
 */
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>

#define HZ 16000000
#define CYCLES_PER_BYTE 1600 /* a little slower than the wire, as simavr's UART is */
#define DDRB 0x24
#define PORTB 0x25
#define AWAKE_FOR_S 1.0
#define STEP_MS 2

static avr_t *avr;
static double began;
static int port = -1;
static bool is_frozen, is_high;
static unsigned char wire[1 << 16];
static size_t queued, delivered;

static double board_time(void) { return began + (double)avr->cycle / HZ; }

static double real_time(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

static avr_irq_t *uart(int which) { return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), which); }

static avr_cycle_count_t deliver(avr_t *board, avr_cycle_count_t when, void *unused) {
    avr_raise_irq(uart(UART_IRQ_INPUT), wire[delivered++]);
    if (delivered < queued) return when + CYCLES_PER_BYTE;
    delivered = queued = 0;
    return 0;
}

static void take_answer(avr_irq_t *irq, uint32_t value, void *unused) {
    unsigned char byte = value;
    if (port < 0) printf("byte %d %.6f\n", byte, board_time());
    /* A UART has no flow control: what nobody takes is lost. */
    else if (!is_frozen && write(port, &byte, 1) < 0) return;
}

static void skip_sleep(avr_t *board, avr_cycle_count_t cycles) {}

static void run_until(double time) {
    while (board_time() < time) {
        if (queued && !avr_cycle_timer_status(avr, deliver, NULL))
            avr_cycle_timer_register(avr, CYCLES_PER_BYTE, deliver, NULL);
        int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) exit(1);
        /* From the registers, since simavr announces no change of a pin by a reset. */
        bool high = avr->data[PORTB] & avr->data[DDRB] & 1;
        if (high != is_high) printf("pin %d %.6f\n", high, board_time());
        is_high = high;
    }
}

static void follow_script(void) {
    char line[64];
    unsigned first, second;
    double until = 0;
    while (fgets(line, sizeof line, stdin)) {
        if (sscanf(line, "send %u", &first) == 1 && queued < sizeof wire) wire[queued++] = first;
        else if (sscanf(line, "run %u", &first) == 1) run_until(until += first / 1e6);
        else if (sscanf(line, "poke %u %u", &first, &second) == 2) avr->data[first] = second;
        else if (sscanf(line, "jump %u", &first) == 1) avr->pc = first, avr->state = cpu_Running;
        else exit(2);
    }
}

static void follow_clock(void) {
    setvbuf(stdout, NULL, _IOLBF, 0);
    began = real_time() - AWAKE_FOR_S;
    run_until(real_time());
    puts("ready");
    for (;;) {
        struct pollfd orders = {.fd = STDIN_FILENO, .events = POLLIN};
        if (poll(&orders, 1, STEP_MS) > 0) {
            char order;
            if (read(STDIN_FILENO, &order, 1) < 1) return;
            is_frozen = order == 'f';
            puts("ready");
        }
        run_until(real_time());
        ssize_t count = is_frozen ? 0 : read(port, wire + queued, sizeof wire - queued);
        if (count > 0) queued += count;
    }
}

int main(int count, char **arguments) {
    static uint8_t flash[32768];
    FILE *firmware = count > 1 ? fopen(arguments[1], "rb") : NULL;
    if (!firmware) return 2;
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr->frequency = HZ;
    avr->sleep = skip_sleep;
    avr_loadcode(avr, flash, fread(flash, 1, sizeof flash, firmware), 0);
    uint32_t no_console = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_console);
    avr_irq_register_notify(uart(UART_IRQ_OUTPUT), take_answer, NULL);
    if (count > 2) {
        port = atoi(arguments[2]);
        follow_clock();
    } else {
        follow_script();
    }
    return 0;
}

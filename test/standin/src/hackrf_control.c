// Finding, opening and setting the stand-in HackRF.
#include "hackrf.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char variable[] = "STANDIN_HACKRF";
static const int64_t request_ns = 125000, settling_ns = 600000;
static const double amp_db = 11, dc_offset = 2.0 / 128;

int request(hackrf_device *d, enum call call)
{
	bool ok = link_enter(d->link, call) && !link_unplugged(d->link);
	air_sleep_until(air_now() + request_ns);
	return ok ? HACKRF_SUCCESS : HACKRF_ERROR_LIBUSB;
}

// One tuner and one amplifier switch serve both directions.
void apply_settings(hackrf_device *d, int64_t settling)
{
	double amp = d->amp ? amp_db : 0;
	int64_t now = air_now();
	d->air->amp = d->amp;
	d->air->tx_gain_db = d->tx_vga_db + amp;
	receiver_set(d->receiver, now + settling, d->center_hz, d->lna_db + d->vga_db + amp);
	link_record(d->link, (struct record){
		.kind = RECORD_SETTING, .start_ns = now, .center_hz = d->center_hz, .gain_db = d->tx_vga_db + amp, .amp = d->amp});
}

#define SET(d, field, value, settling) \
	do { \
		pthread_mutex_lock(&d->lock); \
		d->field = value; \
		apply_settings(d, settling); \
		pthread_mutex_unlock(&d->lock); \
	} while (0)

int hackrf_init(void) { return HACKRF_SUCCESS; }
int hackrf_exit(void) { return HACKRF_SUCCESS; }

hackrf_device_list_t *hackrf_device_list(void)
{
	hackrf_device_list_t *list = calloc(1, sizeof *list);
	struct link *link = link_open(variable);
	if (link) {
		list->devicecount = 1;
		link_close(link);
	}
	return list;
}

void hackrf_device_list_free(hackrf_device_list_t *list) { free(list); }

int hackrf_open_by_serial(const char *const serial, hackrf_device **device)
{
	(void)serial;
	struct link *link = link_open(variable);
	if (!link)
		return HACKRF_ERROR_NOT_FOUND;
	if (!link_enter(link, CALL_OPEN) || !link_claim(link)) {
		link_close(link);
		return HACKRF_ERROR_LIBUSB;
	}
	hackrf_device *d = *device = calloc(1, sizeof *d);
	d->link = link;
	d->air = link_air(link);
	d->receiver = receiver_new(d->air, 8, dc_offset);
	d->rate_hz = 10e6;
	d->amp = d->air->amp; // the firmware outlives the process
	pthread_mutex_init(&d->lock, NULL);
	pthread_condattr_t monotonic;
	pthread_condattr_init(&monotonic);
	pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
	pthread_cond_init(&d->stop, &monotonic);
	d->air->open = true;
	return HACKRF_SUCCESS;
}

int hackrf_device_list_open(hackrf_device_list_t *list, int index, hackrf_device **device)
{
	return index < list->devicecount ? hackrf_open_by_serial(NULL, device) : HACKRF_ERROR_INVALID_PARAM;
}

int hackrf_close(hackrf_device *d)
{
	stop_stream(d);
	d->air->open = false;
	receiver_free(d->receiver);
	link_close(d->link);
	free(d);
	return HACKRF_SUCCESS;
}

int hackrf_board_id_read(hackrf_device *d, uint8_t *id)
{
	(void)d;
	*id = 2;
	return HACKRF_SUCCESS;
}

const char *hackrf_board_id_name(enum hackrf_board_id id) { return id == 2 ? "HackRF One" : "unknown"; }

int hackrf_version_string_read(hackrf_device *d, char *version, uint8_t length)
{
	(void)d;
	snprintf(version, length, "stand-in");
	return HACKRF_SUCCESS;
}

int hackrf_board_partid_serialno_read(hackrf_device *d, read_partid_serialno_t *ids)
{
	(void)d;
	*ids = (read_partid_serialno_t){.serial_no = {0, 0, 0, 0x57a2d1}};
	return HACKRF_SUCCESS;
}

int hackrf_si5351c_read(hackrf_device *d, uint16_t address, uint16_t *value)
{
	(void)d, (void)address;
	*value = 0x51; // the internal clock
	return HACKRF_SUCCESS;
}

const char *hackrf_error_name(enum hackrf_error error)
{
	return error == HACKRF_ERROR_INVALID_PARAM ? "invalid parameter(s)" : "USB error";
}

int hackrf_set_freq(hackrf_device *d, const uint64_t hz)
{
	int result = request(d, CALL_TUNE);
	if (result == HACKRF_SUCCESS)
		SET(d, center_hz, hz, settling_ns);
	return result;
}

int hackrf_set_sample_rate(hackrf_device *d, const double hz)
{
	int result = request(d, CALL_RATE);
	if (result == HACKRF_SUCCESS)
		SET(d, rate_hz, d->air->rate_hz = hz, 0);
	return result;
}

int hackrf_set_baseband_filter_bandwidth(hackrf_device *d, const uint32_t hz)
{
	int result = request(d, CALL_RATE);
	if (result == HACKRF_SUCCESS)
		d->air->filter_hz = hz;
	return result;
}

// widest_filter returns the widest filter up to hz, or else the narrowest.
static uint32_t widest_filter(int64_t hz)
{
	static const double mhz[] = {1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28};
	size_t i = sizeof mhz / sizeof *mhz - 1;
	while (i > 0 && mhz[i] * 1e6 > hz)
		i--;
	return mhz[i] * 1e6;
}

uint32_t hackrf_compute_baseband_filter_bw(const uint32_t hz) { return widest_filter(hz); }
uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(const uint32_t hz) { return widest_filter((int64_t)hz - 1); }

static int request_gain(hackrf_device *d, uint32_t db, uint32_t most)
{
	if (db > most)
		return HACKRF_ERROR_INVALID_PARAM;
	int result = request(d, CALL_GAIN);
	return link_fault(d->link, FAULT_GAIN_LOGGED) ? HACKRF_ERROR_LIBUSB : result;
}

#define GAIN_SETTER(function, type, field, most, step) \
	int function(hackrf_device *d, type value) \
	{ \
		int result = request_gain(d, value, most); \
		if (result == HACKRF_SUCCESS) \
			SET(d, field, value / step * step, 0); \
		return result; \
	}
GAIN_SETTER(hackrf_set_lna_gain, uint32_t, lna_db, 40, 8)
GAIN_SETTER(hackrf_set_vga_gain, uint32_t, vga_db, 62, 2)
GAIN_SETTER(hackrf_set_txvga_gain, uint32_t, tx_vga_db, 47, 1)
GAIN_SETTER(hackrf_set_amp_enable, const uint8_t, amp, 1, 1)

int hackrf_set_antenna_enable(hackrf_device *d, const uint8_t on)
{
	(void)d, (void)on;
	return HACKRF_SUCCESS;
}

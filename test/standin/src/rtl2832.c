// Rate, tuning and gain are worked out from what librtlsdr writes to the chips.
#include "rtl2832.h"

#include <string.h>

// A transfer's index names a block of the chip, and its value an address in it.
enum { DEMOD_WRITE = 0x11, USB_WRITE = 0x110, I2C_READ = 0x600, I2C_WRITE = 0x610 };
enum { TUNER_ADDRESS = 0x34, ENDPOINT_CONTROL = 0x2148 };
enum { DEMOD_IF = 0x19, DEMOD_RATIO = 0x9f };
enum { TUNER_LNA = 0x05, TUNER_MIXER = 0x07, TUNER_DIVIDER = 0x10, TUNER_INTEGER = 0x14, TUNER_FRACTION = 0x15 };

static const double crystal_hz = 28.8e6;
static const int64_t lock_ns = 500000;
// The gain of each stage at each setting, as librtlsdr's authors measured it.
static const double lna_db[16] = {0, 0.9, 2.2, 6.2, 10, 11.3, 14.4, 16.6, 19.2, 22.3, 24.9, 26.3, 28.2, 28.7, 32.2, 33.5};
static const double mixer_db[16] = {0, 0.5, 1.5, 2.5, 4.4, 5.3, 6.3, 8.8, 10.5, 11.5, 12.3, 13.9, 15.2, 15.8, 16.1, 15.3};

enum call rtl2832_request(uint16_t value, uint16_t index, const uint8_t *data)
{
	if (index == I2C_WRITE && value == TUNER_ADDRESS)
		return data[0] == TUNER_FRACTION ? CALL_TUNE : data[0] == TUNER_MIXER ? CALL_GAIN : CALL_KINDS;
	if (index == DEMOD_WRITE && value >> 8 == DEMOD_RATIO + 2)
		return CALL_RATE;
	return index == USB_WRITE && value == ENDPOINT_CONTROL && data[0] == 0 ? CALL_START : CALL_KINDS;
}

static double center_of(const struct rtl2832 *chip)
{
	const uint8_t *t = chip->tuner, *shift = chip->demod + DEMOD_IF;
	double whole = 13 + 4 * (t[TUNER_INTEGER] & 0x3f) + (t[TUNER_INTEGER] >> 6);
	double fraction = (t[TUNER_FRACTION + 1] << 8 | t[TUNER_FRACTION]) / 65536.0;
	double oscillator = 2 * crystal_hz * (whole + fraction) / (2 << (t[TUNER_DIVIDER] >> 5));
	// The intermediate frequency is negated, in 22 bits.
	return oscillator - crystal_hz * (1 - (shift[0] << 16 | shift[1] << 8 | shift[2]) / (double)(1 << 22));
}

static double rate_of(const struct rtl2832 *chip)
{
	const uint8_t *r = chip->demod + DEMOD_RATIO;
	uint32_t ratio = r[0] << 24 | r[1] << 16 | r[2] << 8 | r[3];
	return crystal_hz * (1 << 22) / (ratio | (ratio & 1 << 27) << 1);
}

void rtl2832_write(struct rtl2832 *chip, uint16_t value, uint16_t index, const uint8_t *data, size_t length)
{
	if (index == I2C_WRITE && value == TUNER_ADDRESS)
		memcpy(chip->tuner + data[0], data + 1, length - 1);
	else if (index == DEMOD_WRITE)
		memcpy(chip->demod + (value >> 8), data, length);
	switch (rtl2832_request(value, index, data)) {
	case CALL_RATE:
		link_air(chip->link)->rate_hz = chip->rate_hz = rate_of(chip);
		break;
	case CALL_TUNE:
		chip->center_hz = center_of(chip);
		receiver_set(chip->receiver, air_now() + lock_ns, chip->center_hz, chip->gain_db);
		break;
	case CALL_GAIN:
		chip->gain_db = lna_db[chip->tuner[TUNER_LNA] & 15] + mixer_db[chip->tuner[TUNER_MIXER] & 15];
		receiver_set(chip->receiver, air_now(), chip->center_hz, chip->gain_db);
		break;
	default:
		break;
	}
}

void rtl2832_read(uint16_t value, uint16_t index, uint8_t *data, size_t length)
{
	// The tuner's identity, "locked" and "mid-range", with their bits reversed as it sends them.
	static const uint8_t status[] = {0x69, 0, 0x02, 0, 0x14};
	memset(data, 0, length);
	if (index == I2C_READ && value == TUNER_ADDRESS)
		memcpy(data, status, length < sizeof status ? length : sizeof status);
}

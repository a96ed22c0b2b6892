// A bladeRF 2.0 at the level of libbladeRF 2022.11, as far as SoapyBladeRF uses it.
#pragma GCC visibility push(default)
#include <libbladeRF.h>
#pragma GCC visibility pop

#include <algorithm>
#include <cstring>
#include <stdexcept>

#include "transceiver.hpp"

static const char variable[] = "STANDIN_BLADERF";
static const int64_t tuneNs = 2000000, forEverNs = 3600e9;

struct bladerf : Transceiver {
	bladerf() : Transceiver(variable, 60) {}
	std::vector<int16_t> scratch;
	uint64_t ticks(int64_t ns) const { return (ns - zeroNs) * rateHz / 1e9 + 0.5; }
	int64_t zeroNs = 0;
	bool inBurst = false;
};

static int directionOf(bladerf_channel ch) { return BLADERF_CHANNEL_IS_TX(ch) ? TX : RX; }

// attempt turns the radio's failures into the library's codes.
template <typename F> static int attempt(F call)
try {
	return call();
} catch (const std::exception &) {
	return BLADERF_ERR_IO;
}

template <typename T, typename V> static int answer(T *out, V value)
{
	*out = value;
	return 0;
}

void bladerf_init_devinfo(bladerf_devinfo *info) { *info = {}; }
int bladerf_get_devinfo_from_str(const char *, bladerf_devinfo *) { return 0; }
bool bladerf_devinfo_matches(const bladerf_devinfo *, const bladerf_devinfo *) { return true; }
const char *bladerf_backend_str(bladerf_backend) { return "libusb"; }
void bladerf_free_device_list(bladerf_devinfo *list) { delete list; }

int bladerf_get_device_list(bladerf_devinfo **list)
{
	if (!Transceiver::present(variable))
		return BLADERF_ERR_NODEV;
	*list = new bladerf_devinfo{};
	strcpy((*list)->serial, Transceiver::serial);
	return 1;
}

int bladerf_open_with_devinfo(bladerf **d, bladerf_devinfo *) { return attempt([&] { return answer(d, new bladerf); }); }
void bladerf_close(bladerf *d) { delete d; }
const char *bladerf_get_board_name(bladerf *) { return "bladerf2"; }
size_t bladerf_get_channel_count(bladerf *, bladerf_direction) { return 2; }
int bladerf_get_loopback_modes(bladerf *, const bladerf_loopback_modes **modes) { return answer(modes, nullptr); }

int bladerf_get_serial_struct(bladerf *, bladerf_serial *out)
{
	strcpy(out->serial, Transceiver::serial);
	return 0;
}

// The transmit range claims quarters of a decibel, but the gain is an integer.
static const bladerf_range gains[2] = {{-23750, 66000, 250, 0.001f}, {-15, 60, 1, 1}};
static const bladerf_range rates = {520834, 61440000, 2, 1}, filters = {200000, 56000000, 1, 1}, tuning = {70000000, 6000000000, 2, 1};

int bladerf_get_gain_range(bladerf *, bladerf_channel ch, const bladerf_range **r) { return answer(r, &gains[directionOf(ch)]); }
int bladerf_get_gain_stage_range(bladerf *d, bladerf_channel ch, const char *, const bladerf_range **r) { return bladerf_get_gain_range(d, ch, r); }
int bladerf_get_sample_rate_range(bladerf *, bladerf_channel, const bladerf_range **r) { return answer(r, &rates); }
int bladerf_get_bandwidth_range(bladerf *, bladerf_channel, const bladerf_range **r) { return answer(r, &filters); }
int bladerf_get_frequency_range(bladerf *, bladerf_channel, const bladerf_range **r) { return answer(r, &tuning); }

int bladerf_get_gain_stages(bladerf *, bladerf_channel ch, const char **stages, size_t)
{
	*stages = directionOf(ch) == TX ? "dsa" : "full";
	return 1;
}

int bladerf_set_gain(bladerf *d, bladerf_channel ch, bladerf_gain db)
{
	const bladerf_range &r = gains[directionOf(ch)];
	return attempt([&] { return d->setGain(directionOf(ch), std::clamp<double>(db, r.min * r.scale, r.max * r.scale)) ? 0 : BLADERF_ERR_IO; });
}

int bladerf_set_gain_stage(bladerf *d, bladerf_channel ch, const char *, bladerf_gain db) { return bladerf_set_gain(d, ch, db); }
int bladerf_get_gain(bladerf *d, bladerf_channel ch, bladerf_gain *db) { return answer(db, __builtin_lround(d->gainDb[directionOf(ch)])); }
int bladerf_set_gain_mode(bladerf *, bladerf_channel, bladerf_gain_mode) { return 0; }
int bladerf_get_gain_mode(bladerf *, bladerf_channel, bladerf_gain_mode *mode) { return answer(mode, BLADERF_GAIN_MGC); }
int bladerf_set_bandwidth(bladerf *d, bladerf_channel, bladerf_bandwidth hz, bladerf_bandwidth *) { return answer(&d->air->filter_hz, hz); }
int bladerf_get_bandwidth(bladerf *d, bladerf_channel, bladerf_bandwidth *hz) { return answer(hz, d->air->filter_hz); }
int bladerf_get_frequency(bladerf *d, bladerf_channel ch, bladerf_frequency *hz) { return answer(hz, d->centerHz[directionOf(ch)]); }
int bladerf_set_frequency(bladerf *d, bladerf_channel ch, bladerf_frequency hz) { return attempt([&] { return d->tune(directionOf(ch), hz, tuneNs), 0; }); }

int bladerf_get_rational_sample_rate(bladerf *d, bladerf_channel, bladerf_rational_rate *rate)
{
	return answer(rate, bladerf_rational_rate{uint64_t(d->rateHz), 0, 1});
}

int bladerf_set_rational_sample_rate(bladerf *d, bladerf_channel, bladerf_rational_rate *rate, bladerf_rational_rate *)
{
	if (int64_t(rate->integer) < rates.min || int64_t(rate->integer) > rates.max)
		return BLADERF_ERR_RANGE;
	return attempt([&] { return d->setRate(rate->integer), 0; });
}

// The driver writes this register only to reset the clock.
int bladerf_config_gpio_read(bladerf *, uint32_t *bits) { return answer(bits, 0); }
int bladerf_config_gpio_write(bladerf *d, uint32_t) { return attempt([&] { return answer(&d->zeroNs, d->clockNs()); }); }
int bladerf_get_timestamp(bladerf *d, bladerf_direction, bladerf_timestamp *now) { return attempt([&] { return answer(now, d->ticks(d->clockNs())); }); }

int bladerf_sync_config(bladerf *d, bladerf_channel_layout layout, bladerf_format, unsigned buffers, unsigned size, unsigned, unsigned)
{
	if (layout == BLADERF_TX_X1) {
		d->design.txBlock = size;
		d->design.txCapacity = buffers * size;
	} else {
		d->design.packet = size;
		d->design.rxCapacity = buffers * size;
	}
	return 0;
}

int bladerf_enable_module(bladerf *d, bladerf_channel ch, bool on)
{
	return attempt([&] {
		if (directionOf(ch) == TX)
			d->power(on);
		else if (!on)
			d->stop(true);
		return 0;
	});
}

// A timeout of 0 is none.
static int64_t timeoutNs(unsigned ms) { return ms ? ms * INT64_C(1000000) : forEverNs; }

// The first read starts the receiver. A gap between two reads shows only in the time stamps.
int bladerf_sync_rx(bladerf *d, void *samples, unsigned count, bladerf_metadata *meta, unsigned timeoutMs)
{
	return attempt([&] {
		if (!d->air->receiving)
			d->start();
		Transceiver::Reading got;
		const int64_t deadline = air_now() + timeoutNs(timeoutMs);
		do
			got = d->read((int16_t *)samples, count, deadline - air_now());
		while (got.overflow && air_now() < deadline);
		std::for_each((int16_t *)samples, (int16_t *)samples + 2 * got.count, [](int16_t &x) { x = (x + 8) >> 4; });
		meta->timestamp = d->ticks(got.stampNs);
		meta->actual_count = got.count;
		return got.count ? 0 : BLADERF_ERR_TIMEOUT;
	});
}

// The FPGA sends a burst whose time has passed at once, so a time stamp only delays.
int bladerf_sync_tx(bladerf *d, const void *samples, unsigned count, bladerf_metadata *meta, unsigned timeoutMs)
{
	const bool starts = meta->flags & BLADERF_META_FLAG_TX_BURST_START, ends = meta->flags & BLADERF_META_FLAG_TX_BURST_END;
	if (starts == d->inBurst || !d->air->powered)
		return BLADERF_ERR_INVAL;
	const bool timed = starts && !(meta->flags & BLADERF_META_FLAG_TX_NOW);
	// Only 12 bits count, so 2048 wraps.
	d->scratch.resize(2 * count);
	std::transform((const int16_t *)samples, (const int16_t *)samples + 2 * count, d->scratch.begin(), [](int16_t x) { return x * 16; });
	return attempt([&] {
		if (!d->write(d->scratch.data(), count, timed ? d->zeroNs + int64_t(meta->timestamp * 1e9 / d->rateHz) : d->untimed, ends, timeoutNs(timeoutMs)))
			return BLADERF_ERR_TIMEOUT;
		d->inBurst = !ends;
		return 0;
	});
}

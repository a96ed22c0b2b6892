#include "transceiver.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

static const int64_t running = INT64_MAX;
static const int64_t transitNs = 50000, lockNs = 200000, pollNs = 500000, hourNs = 3600e9;
static const size_t mostEvents = 1000;

bool Transceiver::present(const char *variable)
{
	struct link *link = link_open(variable);
	if (link)
		link_close(link);
	return link;
}

static struct link *claim(const char *variable)
{
	struct link *link = link_open(variable);
	if (!link)
		throw std::runtime_error("no devices found");
	if (!link_enter(link, CALL_OPEN) || !link_claim(link)) {
		link_close(link);
		throw std::runtime_error("the device is claimed by another process");
	}
	return link;
}

Transceiver::Transceiver(const char *variable, double txGainDb)
	: link(claim(variable)), air(link_air(link)), receiver(receiver_new(air, 16, 0))
{
	air->open = true;
	air->keyed = air->receiving = false;
	air->tx_gain_db = gainDb[TX] = txGainDb;
}

// A burst that was never ended leaves the transmitter keyed.
Transceiver::~Transceiver()
{
	air->open = air->receiving = false;
	receiver_free(receiver);
	link_close(link);
}

void Transceiver::enter(enum call call) const
{
	if (!link_enter(link, call))
		throw std::runtime_error("the stand-in was told to fail");
	if (link_unplugged(link) && call != CALL_READ && call != CALL_WRITE)
		throw std::runtime_error("usb transfer status: LIBUSB_TRANSFER_NO_DEVICE");
}

int64_t Transceiver::clockNs() const
{
	int64_t ns = air_now() - epochNs;
	enter(CALL_CLOCK); // a hang delays the answer
	return ns;
}

void Transceiver::recordSetting(double hz) { link_record(link, {RECORD_SETTING, false, air_now(), 0, 0, hz, gainDb[TX]}); }

void Transceiver::setRate(double hz)
{
	enter(CALL_RATE);
	if (air->rate_step_hz > 0)
		hz = std::round(hz / air->rate_step_hz) * air->rate_step_hz;
	air->rate_hz = rateHz = hz;
}

bool Transceiver::setGain(int dir, double db)
{
	enter(CALL_GAIN);
	if (has(FAULT_GAIN_LOGGED | FAULT_GAIN_IGNORED))
		return !has(FAULT_GAIN_LOGGED);
	std::lock_guard guard(lock);
	gainDb[dir] = db;
	air->tx_gain_db = gainDb[TX];
	if (dir == TX)
		recordSetting(centerHz[TX]);
	else
		receiver_set(receiver, air_now(), centerHz[RX], db);
	return true;
}

// Tuning either direction interrupts the transmitter. Until the lock, the receiver hears the old channel.
void Transceiver::tune(int dir, double hz, int64_t takesNs)
{
	enter(CALL_TUNE);
	recordSetting(0);
	air_sleep_until(air_now() + takesNs);
	std::lock_guard guard(lock);
	centerHz[dir] = hz;
	lockedNs[dir] = air_now() + lockNs;
	recordSetting(centerHz[TX]);
	if (dir == RX)
		receiver_set(receiver, lockedNs[RX], hz, gainDb[RX]);
}

void Transceiver::power(bool on)
{
	if (on)
		air->power_up_gain_db = gainDb[TX];
	air->powered = on;
}

void Transceiver::start()
{
	enter(CALL_START);
	std::lock_guard guard(lock);
	if (runs.empty() || runs.back().stopNs != running)
		runs.push_back({air_now() + transitNs, running, 0, false});
	air->receiving = true;
}

void Transceiver::stop(bool discard)
{
	enter(CALL_STOP);
	std::lock_guard guard(lock);
	overflowIfFull(air_now());
	if (discard)
		runs.clear();
	else if (!runs.empty() && runs.back().stopNs == running)
		runs.back().stopNs = air_now() + transitNs;
	air->receiving = false;
}

// A full queue keeps its old samples, and loses the new ones until it is read.
void Transceiver::overflowIfFull(int64_t nowNs)
{
	if (runs.empty() || runs.back().stopNs != running || readable(runs.back(), nowNs) <= design.rxCapacity)
		return;
	Run &full = runs.back();
	full.stopNs = full.startNs + duration(full.taken + design.rxCapacity + 1) - 1;
	full.overflowed = true;
	runs.push_back({nowNs, running, 0, false});
}

// readable counts the unread samples of a run that have reached the host, in whole packets.
int64_t Transceiver::readable(const Run &run, int64_t atNs) const
{
	int64_t sampled = (std::min(atNs, run.stopNs) - run.startNs) * rateHz / 1e9;
	return (atNs >= run.stopNs ? sampled : sampled / design.packet * design.packet) - run.taken;
}

Transceiver::Reading Transceiver::read(int16_t *samples, int64_t wanted, int64_t timeoutNs)
{
	enter(CALL_READ);
	const int64_t deadline = air_now() + timeoutNs;
	std::unique_lock guard(lock);
	int64_t n = 0;
	for (;;) {
		int64_t now = air_now(), wake = now + pollNs;
		overflowIfFull(now);
		while (!runs.empty() && now >= runs.front().stopNs && readable(runs.front(), now) <= 0) {
			bool overflowed = runs.front().overflowed;
			runs.pop_front();
			if (overflowed)
				return {0, 0, true, false};
		}
		if (!runs.empty() && !stalled()) {
			Run &run = runs.front();
			n = readable(run, now);
			if (n > 0 && run.stopNs == running && has(FAULT_OVERFLOWS)) {
				run.taken += n;
				return {0, 0, true, false};
			}
			if (n >= wanted || (n > 0 && (now >= deadline || now >= run.stopNs)))
				break;
			wake = std::min(run.stopNs, run.startNs + duration((run.taken + wanted + design.packet - 1) / design.packet * design.packet + 1));
		}
		if (now >= deadline)
			return {};
		guard.unlock();
		air_sleep_until(std::min(wake, deadline));
		guard.lock();
	}

	Run &run = runs.front();
	n = std::min(n, wanted);
	int64_t startNs = run.startNs + duration(run.taken);
	run.taken += n;
	receiver_fill(receiver, samples, n, startNs, rateHz);
	return {n, startNs - epochNs - (has(FAULT_STAMPS_BEHIND) ? hourNs : 0), false, run.taken % design.packet != 0};
}

int64_t Transceiver::write(const int16_t *samples, int64_t count, int64_t stampNs, bool endsBurst, int64_t timeoutNs)
{
	enter(CALL_WRITE);
	const int64_t deadline = air_now() + timeoutNs, n = std::min(count, design.txCapacity / 2);
	const int64_t roomNs = txEndNs - duration(design.txCapacity - n);
	if (stalled() || roomNs > deadline) {
		air_sleep_until(deadline);
		return 0;
	}
	air_sleep_until(roomNs);

	std::lock_guard guard(lock);
	endsBurst = endsBurst && n == count;
	held.insert(held.end(), samples, samples + 2 * n);
	const int64_t have = held.size() / 2, ready = endsBurst ? have : have / design.txBlock * design.txBlock;
	if (ready > 0 || endsBurst)
		radiate(held.data(), ready, stampNs == untimed ? untimed : stampNs + epochNs, endsBurst);
	held.erase(held.begin(), held.begin() + 2 * ready);
	return n;
}

void Transceiver::endBurst()
{
	std::lock_guard guard(lock);
	radiate(held.data(), held.size() / 2, untimed, true);
	held.clear();
}

// radiate queues samples. Their due time counts only if the transmitter is idle when they reach it.
void Transceiver::radiate(const int16_t *samples, int64_t count, int64_t dueNs, bool endsBurst)
{
	int64_t startNs = std::max(txEndNs, air_now() + transitNs + int64_t(air->tx_delay_ns)), dropped = 0;
	if (inBurst && startNs > txEndNs) {
		air->underruns++;
		report(txEndNs, Event::underrun);
		inBurst = false;
		dropped = design.dropsLate ? design.packet : 0;
	}
	if (!inBurst && dueNs != untimed) {
		for (; design.dropsLate && dropped < count && dueNs + duration(dropped) < startNs; dropped += design.packet)
			report(startNs, Event::late);
		startNs = std::max(startNs, dueNs + duration(dropped));
	}
	if (dropped > 0 && dropped >= count) {
		air->keyed = false;
		return;
	}

	txEndNs = startNs + duration(count - dropped);
	while (count > dropped && samples[2 * count - 2] == 0 && samples[2 * count - 1] == 0)
		count--; // padding
	float sum = 0;
	for (const int16_t *x = samples + 2 * dropped; x < samples + 2 * count; x++)
		sum += float(*x) * float(*x);
	if (sum > 0) {
		const double level = sum / (32768.0 * 32768 * (count - dropped));
		const int64_t endNs = startNs + duration(count - dropped);
		link_record(link, {RECORD_SAMPLES, false, startNs, endNs, level, 0, 0});
		double dbm = air->tx_full_scale_dbm + gainDb[TX] + 10 * std::log10(level) - air->isolation_db;
		receiver_leak(receiver, {centerHz[TX], 0.8 * rateHz, dbm, startNs, endNs, 0, 0, 0, 0, 0});
	}
	air->keyed = inBurst = !endsBurst;
	if (endsBurst && !has(FAULT_NO_ACK))
		report(txEndNs + transitNs, Event::burstEnded);
}

void Transceiver::report(int64_t atNs, Event event)
{
	if (events.size() < mostEvents)
		events.push_back({atNs, event});
}

Transceiver::Event Transceiver::nextEvent(int64_t timeoutNs)
{
	for (const int64_t deadline = air_now() + timeoutNs;;) {
		std::unique_lock guard(lock);
		int64_t now = air_now(), wake = events.empty() ? now + pollNs : events.front().first;
		if (wake <= now) {
			Event event = events.front().second;
			events.pop_front();
			return event;
		}
		if (now >= deadline)
			return Event::none;
		guard.unlock();
		air_sleep_until(std::min(wake, deadline));
	}
}

void toFloats(const int16_t *in, float *out, size_t n)
{
	for (size_t i = 0; i < 2 * n; i++)
		out[i] = in[i] / 32768.0f;
}

// Like the drivers' own conversions, this wraps what is beyond full scale.
void fromFloats(const float *in, int16_t *out, size_t n)
{
	for (size_t i = 0; i < 2 * n; i++)
		out[i] = int32_t(in[i] * 32767);
}

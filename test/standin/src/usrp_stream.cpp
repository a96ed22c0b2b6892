// The stand-in USRP's streams. They need no thread: what has been sampled and
// what has been sent follow from the time.
#include "usrp.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

static const int64_t running = INT64_MAX;
static const int64_t transitNs = 50000, pollNs = 500000, hourNs = 3600e9;
static const size_t mostEvents = 1000;

std::vector<std::string> Usrp::getStreamFormats(int, size_t) const
{
	if (simple())
		return {"CF32"};
	return {"CS16", "CF32"};
}

std::string Usrp::getNativeStreamFormat(int, size_t, double &fullScale) const
{
	fullScale = simple() ? 1 : 32768;
	return simple() ? "CF32" : "CS16";
}

SoapySDR::Stream *Usrp::setupStream(int dir, const std::string &format, const std::vector<size_t> &, const SoapySDR::Kwargs &args)
{
	auto formats = getStreamFormats(dir, 0);
	if (getNumChannels(dir) == 0 || std::count(formats.begin(), formats.end(), format) == 0)
		throw std::runtime_error("ValueError: no such stream");
	if (args.count("WIRE") && args.at("WIRE") != "sc16" && args.at("WIRE") != "sc8")
		throw std::runtime_error("ValueError: unknown wire format " + args.at("WIRE"));
	floats[dir] = format == "CF32";
	return (SoapySDR::Stream *)&floats[dir];
}

// Activating and deactivating the transmitter do nothing.
int Usrp::activateStream(SoapySDR::Stream *stream, int, long long, size_t)
{
	if (!isReceiver(stream))
		return 0;
	enter(CALL_START);
	std::lock_guard guard(lock);
	if (runs.empty() || runs.back().stopNs != running)
		runs.push_back({air_now() + transitNs, running, 0});
	air->receiving = true;
	return 0;
}

int Usrp::deactivateStream(SoapySDR::Stream *stream, int, long long)
{
	if (!isReceiver(stream))
		return 0;
	enter(CALL_STOP);
	std::lock_guard guard(lock);
	if (!runs.empty() && runs.back().stopNs == running) {
		Run &run = runs.back();
		run.stopNs = std::min(air_now() + transitNs, run.startNs + duration(run.taken + rxCapacity));
	}
	air->receiving = false;
	return 0;
}

// readable counts the unread samples of a run that have reached the host, in whole packets.
int64_t Usrp::readable(const Run &run, int64_t atNs) const
{
	int64_t sampled = (std::min(atNs, run.stopNs) - run.startNs) * rateHz / 1e9;
	return (atNs >= run.stopNs ? sampled : sampled / packet * packet) - run.taken;
}

int Usrp::readStream(SoapySDR::Stream *, void *const *buffers, size_t count, int &flags, long long &timeNs, long timeoutUs)
{
	enter(CALL_READ);
	flags = 0;
	const int64_t deadline = air_now() + timeoutUs * 1000, wanted = count;
	std::unique_lock guard(lock);
	int64_t n = 0;
	for (;;) {
		int64_t now = air_now(), wake = now + pollNs;
		while (!runs.empty() && now >= runs.front().stopNs && readable(runs.front(), now) <= 0)
			runs.pop_front();
		if (!runs.empty() && !stalled()) {
			Run &run = runs.front();
			n = readable(run, now);
			if (n > 0 && run.stopNs == running && (n > rxCapacity || link_fault(link, FAULT_OVERFLOWS))) {
				run.taken += n;
				return SOAPY_SDR_OVERFLOW;
			}
			if (n >= wanted || (n > 0 && (now >= deadline || now >= run.stopNs)))
				break;
			int64_t packets = (run.taken + wanted + packet - 1) / packet;
			wake = std::min(run.stopNs, run.startNs + duration(packets * packet + 1));
		}
		if (now >= deadline)
			return SOAPY_SDR_TIMEOUT;
		guard.unlock();
		air_sleep_until(std::min(wake, deadline));
		guard.lock();
	}

	Run &run = runs.front();
	n = std::min(n, wanted);
	int64_t startNs = run.startNs + duration(run.taken);
	run.taken += n;
	if (floats[SOAPY_SDR_RX]) {
		scratch.resize(2 * n);
		receiver_fill(receiver, scratch.data(), n, startNs, rateHz);
		std::transform(scratch.begin(), scratch.end(), (float *)buffers[0], [](int16_t x) { return x / 32768.0f; });
	} else {
		receiver_fill(receiver, buffers[0], n, startNs, rateHz);
	}
	if (!simple()) {
		flags = SOAPY_SDR_HAS_TIME | (run.taken % packet ? SOAPY_SDR_MORE_FRAGMENTS : 0);
		timeNs = startNs - epochNs - (link_fault(link, FAULT_STAMPS_BEHIND) ? hourNs : 0);
	}
	return n;
}

template <typename T> static double meanSquare(const void *samples, int64_t n, double fullScale)
{
	float sum = 0;
	for (const T *x = (const T *)samples, *end = x + 2 * n; x < end; x++)
		sum += float(*x) * float(*x);
	return sum / (fullScale * fullScale * n);
}

void Usrp::report(Event event)
{
	if (events.size() < mostEvents)
		events.push_back(event);
}

int Usrp::writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags, long long, long timeoutUs)
{
	enter(CALL_WRITE);
	const int64_t deadline = air_now() + timeoutUs * 1000, n = std::min<int64_t>(count, txCapacity / 2);
	const bool endsBurst = flags & SOAPY_SDR_END_BURST && n == int64_t(count);
	flags = 0;
	const int64_t roomNs = txEndNs - duration(txCapacity - n);
	if (stalled() || roomNs > deadline) {
		air_sleep_until(deadline);
		return SOAPY_SDR_TIMEOUT;
	}
	air_sleep_until(roomNs);

	double level = 0;
	if (n > 0)
		level = floats[SOAPY_SDR_TX] ? meanSquare<float>(buffers[0], n, 1) : meanSquare<int16_t>(buffers[0], n, 32768);
	std::lock_guard guard(lock);
	const int64_t startNs = std::max(txEndNs, air_now() + transitNs);
	if (inBurst && startNs > txEndNs) {
		air->underruns++;
		report({txEndNs, SOAPY_SDR_UNDERFLOW, 0});
	}
	txEndNs = startNs + duration(n);
	if (level > 0) {
		link_record(link, {RECORD_SAMPLES, false, startNs, txEndNs, level, 0, 0});
		double dbm = air->tx_full_scale_dbm + gainDb[SOAPY_SDR_TX] + 10 * std::log10(level) - air->isolation_db;
		receiver_leak(receiver, {centerHz[SOAPY_SDR_TX], 0.8 * rateHz, dbm, startNs, txEndNs, 0, 0, 0, 0, 0});
	}
	air->keyed = inBurst = !endsBurst;
	if (endsBurst && !link_fault(link, FAULT_NO_ACK))
		report({txEndNs + transitNs, 0, SOAPY_SDR_END_BURST});
	return n > 0 ? n : SOAPY_SDR_TIMEOUT; // even for an empty end marker, which has done its work
}

int Usrp::readStreamStatus(SoapySDR::Stream *stream, size_t &channels, int &flags, long long &timeNs, long timeoutUs)
{
	if (isReceiver(stream) || simple())
		return SOAPY_SDR_NOT_SUPPORTED;
	for (const int64_t deadline = air_now() + timeoutUs * 1000;;) {
		std::unique_lock guard(lock);
		int64_t now = air_now(), wake = events.empty() ? now + pollNs : events.front().atNs;
		if (wake <= now) {
			Event event = events.front();
			events.pop_front();
			channels = 1;
			flags = event.flags | SOAPY_SDR_HAS_TIME;
			timeNs = event.atNs - epochNs;
			return event.code;
		}
		if (now >= deadline)
			return SOAPY_SDR_TIMEOUT;
		guard.unlock();
		air_sleep_until(std::min(wake, deadline));
	}
}

// A full-duplex radio below its driver: tuners, gains, a clock and two queues.
// It needs no thread: what has been sampled and what has been sent follow from
// the time. The USRP, the bladeRF and the imitated radios are faces of it.
#pragma once

#include <deque>
#include <mutex>
#include <optional>
#include <vector>

#include "air.h"

// The directions have SoapySDR's numbers.
enum { TX, RX };

// A Design is what sets one model's streams apart. Sizes are in samples.
struct Design {
	int64_t packet, rxCapacity, txCapacity;
	// The transmitter holds samples back until it has a whole txBlock, or the burst ends.
	int64_t txBlock;
	// A USRP's FPGA drops each packet that is late, and the first after an underrun.
	bool dropsLate;
};

class Transceiver
{
public:
	static constexpr const char *serial = "57A2D1";
	static constexpr int64_t untimed = INT64_MIN;

	static bool present(const char *variable);
	// The constructor and the settings throw when the radio fails.
	Transceiver(const char *variable, double txGainDb);
	~Transceiver();

	void enter(enum call call) const;
	bool has(uint32_t fault) const { return link_fault(link, fault); }
	int64_t clockNs() const;

	void setRate(double hz);
	// setGain returns false if the failure is one that the driver logs.
	bool setGain(int dir, double db);
	void tune(int dir, double hz, int64_t takesNs);
	bool locked(int dir) const { return air_now() >= lockedNs[dir] && !has(FAULT_NO_LOCK); }
	// While the transmitter is powered, its oscillator leaks whether or not samples flow.
	void power(bool on);

	void start();
	// stop leaves what has been sampled in the queue, unless told to discard it.
	void stop(bool discard);
	struct Reading {
		int64_t count, stampNs;
		bool overflow, midPacket;
	};
	// read and write take I and Q with a full scale of 32768. A count of 0 is a timeout.
	Reading read(int16_t *samples, int64_t wanted, int64_t timeoutNs);
	int64_t write(const int16_t *samples, int64_t count, int64_t stampNs, bool endsBurst, int64_t timeoutNs);
	// endBurst sends what is being held back.
	void endBurst();

	enum class Event { none, burstEnded, underrun, late };
	Event nextEvent(int64_t timeoutNs);

	Design design = {};
	double rateHz = 1e6, centerHz[2] = {}, gainDb[2] = {};

private:
	struct link *const link;

public:
	struct air *const air;

private:
	// A Run is samples without a gap. They stay queued after its end.
	struct Run {
		int64_t startNs, stopNs, taken;
		bool overflowed;
	};

	bool stalled() const { return link_unplugged(link) || has(FAULT_TIMEOUTS); }
	int64_t duration(int64_t samples) const { return samples * 1e9 / rateHz; }
	void recordSetting(double hz);
	void overflowIfFull(int64_t nowNs);
	int64_t readable(const Run &run, int64_t atNs) const;
	void radiate(const int16_t *samples, int64_t count, int64_t dueNs, bool endsBurst);
	void report(int64_t atNs, Event event);

	const int64_t epochNs = air_now();
	// A SoapyRemote server calls from several threads. Nobody sleeps under the lock.
	std::mutex lock;
	struct receiver *const receiver;
	int64_t lockedNs[2] = {};
	std::deque<Run> runs;

	std::vector<int16_t> held;
	bool inBurst = false;
	int64_t txEndNs = 0;
	std::deque<std::pair<int64_t, Event>> events;
};

// These convert n samples to and from floats with a full scale of 1.
void toFloats(const int16_t *in, float *out, size_t n);
void fromFloats(const float *in, int16_t *out, size_t n);

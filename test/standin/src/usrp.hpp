// A USRP B200 as SoapyUHD presents it. With TRAIT_SIMPLE it is a radio that
// nobody knows: CF32 only, and no clock, lock sensor or burst acknowledgement.
#pragma once

#include <SoapySDR/Device.hpp>

#include <deque>
#include <mutex>
#include <vector>

#include "air.h"

class Usrp : public SoapySDR::Device
{
public:
	Usrp(struct link *link, const SoapySDR::Kwargs &args);
	~Usrp() override;

	std::string getDriverKey() const override { return simple() ? "plain" : "b200"; }
	std::string getHardwareKey() const override { return simple() ? "Plain radio" : "B200"; }
	SoapySDR::Kwargs getHardwareInfo() const override { return {{"mboard_serial", serial}}; }
	size_t getNumChannels(int dir) const override { return dir == SOAPY_SDR_RX || !(air->traits & TRAIT_RECEIVE_ONLY); }

	std::vector<std::string> listAntennas(int dir, size_t) const override;
	std::vector<std::string> listGains(int, size_t) const override { return {"PGA"}; }
	SoapySDR::Range getGainRange(int dir, size_t) const override;
	SoapySDR::Range getGainRange(int dir, size_t ch, const std::string &) const override { return getGainRange(dir, ch); }
	void setGain(int dir, size_t, double db) override;
	void setGain(int dir, size_t ch, const std::string &, double db) override { setGain(dir, ch, db); }
	double getGain(int dir, size_t) const override { return gainDb[dir]; }

	SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{42e6, 6008e6}}; }
	void setFrequency(int dir, size_t, double hz, const SoapySDR::Kwargs &) override;
	double getFrequency(int dir, size_t) const override { return centerHz[dir]; }
	std::vector<std::string> listSensors(int, size_t) const override;
	std::string readSensor(int dir, size_t, const std::string &name) const override;

	SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{62.5e3, 61.44e6}}; }
	void setSampleRate(int, size_t, double hz) override;
	double getSampleRate(int, size_t) const override { return rateHz; }
	SoapySDR::RangeList getBandwidthRange(int, size_t) const override { return {{200e3, 56e6}}; }
	void setBandwidth(int, size_t, double hz) override { air->filter_hz = hz; }

	bool hasHardwareTime(const std::string &) const override { return !simple(); }
	long long getHardwareTime(const std::string &) const override { return simple() ? 0 : air_now() - epochNs; }

	std::vector<std::string> getStreamFormats(int, size_t) const override;
	std::string getNativeStreamFormat(int, size_t, double &fullScale) const override;
	SoapySDR::Stream *setupStream(int dir, const std::string &format, const std::vector<size_t> &, const SoapySDR::Kwargs &) override;
	void closeStream(SoapySDR::Stream *) override {}
	size_t getStreamMTU(SoapySDR::Stream *) const override { return packet; }
	int activateStream(SoapySDR::Stream *, int, long long, size_t) override;
	int deactivateStream(SoapySDR::Stream *, int, long long) override;
	int readStream(SoapySDR::Stream *, void *const *, size_t, int &, long long &, long) override;
	int writeStream(SoapySDR::Stream *, const void *const *, size_t, int &, long long, long) override;
	int readStreamStatus(SoapySDR::Stream *, size_t &, int &, long long &, long) override;

	static constexpr const char *serial = "57A2D1";

private:
	static constexpr int64_t packet = 2040; // samples

	// A Run is the samples between a start and a stop. They stay queued after the stop.
	struct Run {
		int64_t startNs, stopNs, taken;
	};
	struct Event {
		int64_t atNs;
		int code, flags;
	};

	bool simple() const { return air->traits & TRAIT_SIMPLE; }
	bool stalled() const { return link_unplugged(link) || link_fault(link, FAULT_TIMEOUTS); }
	bool isReceiver(SoapySDR::Stream *s) const { return (void *)s == &floats[SOAPY_SDR_RX]; }
	int64_t duration(int64_t samples) const { return samples * 1e9 / rateHz; }
	void enter(enum call call) const;
	void recordSetting(int64_t atNs, double hz);
	int64_t readable(const Run &run, int64_t atNs) const;
	void report(Event event);

	struct link *const link;
	struct air *const air;
	const int64_t epochNs = air_now();
	const int64_t rxCapacity, txCapacity; // samples

	// A SoapyRemote server calls from several threads. Nobody sleeps under the lock.
	std::mutex lock;
	struct receiver *const receiver;
	double rateHz = 1e6;
	// These are indexed by direction. The addresses in floats serve as stream handles.
	double centerHz[2] = {}, gainDb[2] = {};
	int64_t lockedNs[2] = {};
	bool floats[2] = {};

	std::deque<Run> runs;
	std::vector<int16_t> scratch;
	bool inBurst = false;
	int64_t txEndNs = 0;
	std::deque<Event> events;
};

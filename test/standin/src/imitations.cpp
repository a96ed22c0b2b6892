// SoapySDR drivers that are not real. Plain is a radio that nobody knows: CF32
// only, a deep queue, and no clock, lock sensor or burst acknowledgement. Pluto
// and Lime add what the sources of their real drivers show.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "transceiver.hpp"

namespace {

class Plain : public SoapySDR::Device
{
public:
	static constexpr const char *variable = "STANDIN_PLAIN";
	explicit Plain(const char *variable = Plain::variable, double txGainDb = 0) : radio(variable, txGainDb)
	{
		radio.design = {2040, 512 * 2040, 256 * 2040, 1, false};
	}

	std::string getDriverKey() const override { return "plain"; }
	std::string getHardwareKey() const override { return "Plain radio"; }
	SoapySDR::Kwargs getHardwareInfo() const override { return {{"serial", radio.serial}}; }
	size_t getNumChannels(int dir) const override { return dir == RX || !(radio.air->traits & TRAIT_RECEIVE_ONLY); }
	bool getFullDuplex(int, size_t) const override { return !(radio.air->traits & TRAIT_HALF_DUPLEX); }

	std::vector<std::string> listGains(int, size_t) const override { return {"PGA"}; }
	SoapySDR::Range getGainRange(int dir, size_t) const override { return {0, dir == TX ? 89.0 : 76.0}; }
	SoapySDR::Range getGainRange(int dir, size_t ch, const std::string &) const override { return getGainRange(dir, ch); }
	double getGain(int dir, size_t) const override { return radio.gainDb[dir]; }
	void setGain(int dir, size_t ch, const std::string &, double db) override { setGain(dir, ch, db); }
	void setGain(int dir, size_t, double db) override
	{
		if (!radio.setGain(dir, db))
			SoapySDR::log(SOAPY_SDR_ERROR, "the gain could not be set");
	}

	SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{70e6, 6e9}}; }
	void setFrequency(int dir, size_t, double hz, const SoapySDR::Kwargs &) override { radio.tune(dir, hz, 2000000); }
	double getFrequency(int dir, size_t) const override { return radio.centerHz[dir]; }
	SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{62.5e3, 61.44e6}}; }
	void setSampleRate(int, size_t, double hz) override { radio.setRate(hz); }
	double getSampleRate(int, size_t) const override { return radio.rateHz; }
	SoapySDR::RangeList getBandwidthRange(int, size_t) const override { return {{200e3, 56e6}}; }
	void setBandwidth(int, size_t, double hz) override { radio.air->filter_hz = hz; }

	std::vector<std::string> getStreamFormats(int, size_t) const override { return {"CF32"}; }
	std::string getNativeStreamFormat(int, size_t, double &fullScale) const override { return fullScale = 1, "CF32"; }
	size_t getStreamMTU(SoapySDR::Stream *s) const override
	{
		return directionOf(s) == TX && radio.design.txBlock > 1 ? radio.design.txBlock : radio.design.packet;
	}

	SoapySDR::Stream *setupStream(int dir, const std::string &format, const std::vector<size_t> &, const SoapySDR::Kwargs &) override
	{
		if (getNumChannels(dir) == 0 || format != "CF32")
			throw std::runtime_error("no such stream");
		if (dir == TX)
			radio.power(true);
		return (SoapySDR::Stream *)&scratch[dir];
	}

	void closeStream(SoapySDR::Stream *s) override
	{
		if (directionOf(s) == TX)
			radio.power(false);
	}

	int activateStream(SoapySDR::Stream *s, int, long long, size_t) override
	{
		if (directionOf(s) == RX)
			radio.start();
		else if (radio.air->receiving && !getFullDuplex(TX, 0))
			throw std::runtime_error("the receiver is running");
		return 0;
	}

	int deactivateStream(SoapySDR::Stream *s, int, long long) override
	{
		if (directionOf(s) == RX)
			radio.stop(false);
		return 0;
	}

	int readStream(SoapySDR::Stream *, void *const *buffers, size_t count, int &flags, long long &, long timeoutUs) override
	{
		flags = 0;
		scratch[RX].resize(2 * count);
		auto got = radio.read(scratch[RX].data(), count, timeoutUs * 1000);
		toFloats(scratch[RX].data(), (float *)buffers[0], got.count);
		return got.overflow ? SOAPY_SDR_OVERFLOW : got.count ? got.count : SOAPY_SDR_TIMEOUT;
	}

	int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags, long long, long timeoutUs) override
	{
		scratch[TX].resize(2 * count);
		fromFloats((const float *)buffers[0], scratch[TX].data(), count);
		int64_t n = radio.write(scratch[TX].data(), count, radio.untimed, flags & SOAPY_SDR_END_BURST, timeoutUs * 1000);
		return n ? n : SOAPY_SDR_TIMEOUT;
	}

protected:
	int directionOf(SoapySDR::Stream *s) const { return (std::vector<int16_t> *)s - scratch; }

	Transceiver radio;
	// The addresses of these serve as stream handles.
	std::vector<int16_t> scratch[2];
};

// A Pluto comes up 10 dB below full power, lists filters only up to 10 MHz, moves
// samples in blocks, ignores END_BURST, and destroys its receive queue when it stops.
struct Pluto : Plain {
	static constexpr const char *variable = "STANDIN_PLUTO";
	Pluto() : Plain(variable, 79) { radio.design.txBlock = 4096; }
	std::string getDriverKey() const override { return "PlutoSDR"; }

	SoapySDR::RangeList getBandwidthRange(int, size_t) const override
	{
		SoapySDR::RangeList all = {{200e3, 200e3}};
		for (double hz = 1e6; hz <= 10e6; hz += 1e6)
			all.push_back({hz, hz});
		return all;
	}

	void setSampleRate(int, size_t, double hz) override
	{
		radio.setRate(hz);
		radio.design.packet = std::exp2(std::ceil(std::log2(hz / 60)));
		radio.design.rxCapacity = 4 * radio.design.packet;
	}

	int deactivateStream(SoapySDR::Stream *s, int, long long) override
	{
		if (directionOf(s) == RX)
			radio.stop(true);
		else
			radio.endBurst();
		return 0;
	}

	int writeStream(SoapySDR::Stream *s, const void *const *buffers, size_t count, int &flags, long long ns, long timeoutUs) override
	{
		flags = 0;
		return Plain::writeStream(s, buffers, count, flags, ns, timeoutUs);
	}
};

// A Lime takes 10 ms to start or stop either stream. Its transmit gain is a pad
// in steps of 1 or 2 dB, and for the rest an integer current.
struct Lime : Plain {
	static constexpr const char *variable = "STANDIN_LIME";
	Lime() : Plain(variable, 52) {}
	std::string getDriverKey() const override { return "FX3"; }
	SoapySDR::Range getGainRange(int dir, size_t) const override { return {-12, dir == TX ? 64.0 : 61.0}; }

	void setGain(int dir, size_t ch, double db) override
	{
		if (dir == TX) {
			const double optimalCurrent = 7;
			int loss = std::clamp(int(52.5 - db), 0, 52);
			double pad = 52 - (loss > 10 ? loss / 2 * 2 : loss);
			db = pad + 20 * std::log10(std::max(1, int(optimalCurrent * std::pow(10, (db - pad) / 20) + 0.4)) / optimalCurrent);
		}
		Plain::setGain(dir, ch, db);
	}

	int activateStream(SoapySDR::Stream *s, int, long long, size_t) override
	{
		restart(s, CALL_START);
		return Plain::activateStream(s, 0, 0, 0);
	}

	int deactivateStream(SoapySDR::Stream *s, int, long long) override
	{
		restart(s, CALL_STOP);
		return Plain::deactivateStream(s, 0, 0);
	}

	void restart(SoapySDR::Stream *s, enum call call)
	{
		if (directionOf(s) == TX)
			radio.enter(call);
		air_sleep_until(air_now() + 10000000);
	}
};

template <typename Driver> SoapySDR::KwargsList find(const SoapySDR::Kwargs &args)
{
	if (!Transceiver::present(Driver::variable) || (args.count("serial") && args.at("serial") != Transceiver::serial))
		return {};
	return {{{"serial", Transceiver::serial}}};
}

template <typename Driver> SoapySDR::Device *make(const SoapySDR::Kwargs &) { return new Driver; }

SoapySDR::Registry plain("plain", find<Plain>, make<Plain>, SOAPY_SDR_ABI_VERSION);
SoapySDR::Registry pluto("plutosdr", find<Pluto>, make<Pluto>, SOAPY_SDR_ABI_VERSION);
SoapySDR::Registry lime("lime", find<Lime>, make<Lime>, SOAPY_SDR_ABI_VERSION);

} // namespace

// Finding, opening and setting the stand-in USRP.
#include "usrp.hpp"

#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <cmath>
#include <stdexcept>

static const char variable[] = "STANDIN_USRP";
static const int64_t tuneNs = 2000000, lockNs = 200000;

static int frames(const SoapySDR::Kwargs &args, const char *key) { return args.count(key) ? std::stoi(args.at(key)) : 16; }

Usrp::Usrp(struct link *link, const SoapySDR::Kwargs &args)
	: link(link), air(link_air(link)), rxCapacity(packet * frames(args, "num_recv_frames")),
	  txCapacity(packet * frames(args, "num_send_frames")), receiver(receiver_new(air, 16, 0))
{
	air->open = true;
	air->keyed = air->receiving = false;
}

// A burst that was never ended leaves the transmitter keyed.
Usrp::~Usrp()
{
	air->open = air->receiving = false;
	receiver_free(receiver);
	link_close(link);
}

void Usrp::enter(enum call call) const
{
	if (!link_enter(link, call))
		throw std::runtime_error("RuntimeError: the stand-in was told to fail");
	if (link_unplugged(link) && call != CALL_READ && call != CALL_WRITE)
		throw std::runtime_error("IOError: usb transfer status: LIBUSB_TRANSFER_NO_DEVICE");
}

void Usrp::recordSetting(int64_t atNs, double hz)
{
	link_record(link, {RECORD_SETTING, false, atNs, 0, 0, hz, gainDb[SOAPY_SDR_TX]});
}

std::vector<std::string> Usrp::listAntennas(int dir, size_t) const
{
	if (dir == SOAPY_SDR_TX)
		return {"TX/RX"};
	return {"TX/RX", "RX2"};
}

SoapySDR::Range Usrp::getGainRange(int dir, size_t) const
{
	SoapySDR::Range range = dir == SOAPY_SDR_TX ? SoapySDR::Range(0, 89.75, 0.25) : SoapySDR::Range(0, 76, 1);
	return simple() ? SoapySDR::Range(range.minimum(), range.maximum()) : range;
}

void Usrp::setGain(int dir, size_t ch, double db)
{
	enter(CALL_GAIN);
	if (link_fault(link, FAULT_GAIN_LOGGED))
		SoapySDR::log(SOAPY_SDR_ERROR, "the gain could not be set");
	if (link_fault(link, FAULT_GAIN_LOGGED | FAULT_GAIN_IGNORED))
		return;
	double step = dir == SOAPY_SDR_TX ? 0.25 : 1;
	std::lock_guard guard(lock);
	gainDb[dir] = std::clamp(std::round(db / step) * step, 0.0, getGainRange(dir, ch).maximum());
	if (dir == SOAPY_SDR_TX)
		recordSetting(air_now(), centerHz[dir]);
	else
		receiver_set(receiver, air_now(), centerHz[dir], gainDb[dir]);
}

// Tuning either direction interrupts the transmitter. Until the lock, the receiver hears the old channel.
void Usrp::setFrequency(int dir, size_t ch, double hz, const SoapySDR::Kwargs &)
{
	enter(CALL_TUNE);
	recordSetting(air_now(), 0);
	air_sleep_until(air_now() + tuneNs);
	std::lock_guard guard(lock);
	SoapySDR::Range range = getFrequencyRange(dir, ch).front();
	centerHz[dir] = std::clamp(hz, range.minimum(), range.maximum());
	lockedNs[dir] = air_now() + lockNs;
	recordSetting(air_now(), centerHz[SOAPY_SDR_TX]);
	if (dir == SOAPY_SDR_RX)
		receiver_set(receiver, lockedNs[dir], centerHz[dir], gainDb[dir]);
}

std::vector<std::string> Usrp::listSensors(int, size_t) const
{
	if (simple())
		return {};
	return {"lo_locked"};
}

std::string Usrp::readSensor(int dir, size_t, const std::string &name) const
{
	if (simple() || name != "lo_locked")
		throw std::runtime_error("LookupError: no sensor " + name);
	return air_now() >= lockedNs[dir] && !link_fault(link, FAULT_NO_LOCK) ? "true" : "false";
}

void Usrp::setSampleRate(int dir, size_t ch, double hz)
{
	enter(CALL_RATE);
	SoapySDR::Range range = getSampleRateRange(dir, ch).front();
	if (hz > range.maximum())
		throw std::runtime_error("ValueError: the rate exceeds the master clock's");
	if (air->rate_step_hz > 0)
		hz = std::round(hz / air->rate_step_hz) * air->rate_step_hz;
	air->rate_hz = rateHz = std::max(hz, range.minimum());
}

static SoapySDR::KwargsList find(const SoapySDR::Kwargs &args)
{
	struct link *link = link_open(variable);
	if (!link)
		return {};
	link_close(link);
	if (args.count("serial") && args.at("serial") != Usrp::serial)
		return {};
	return {{{"type", "b200"}, {"serial", Usrp::serial}, {"label", std::string("B200 ") + Usrp::serial}}};
}

static SoapySDR::Device *make(const SoapySDR::Kwargs &args)
{
	struct link *link = find(args).empty() ? nullptr : link_open(variable);
	if (!link)
		throw std::runtime_error("LookupError: no devices found");
	if (!link_enter(link, CALL_OPEN) || !link_claim(link)) {
		link_close(link);
		throw std::runtime_error("RuntimeError: the device is claimed by another process");
	}
	return new Usrp(link, args);
}

static SoapySDR::Registry registration("uhd", find, make, SOAPY_SDR_ABI_VERSION);

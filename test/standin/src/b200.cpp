// A USRP B200 as a plug-in device of libuhd 4.3, which loads it from
// UHD_MODULE_PATH. All that is above a device, multi_usrp and SoapyUHD, is real.
#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/log.hpp>
#include <uhd/utils/static.hpp>

#include <cmath>

#include "transceiver.hpp"

namespace {

const char variable[] = "STANDIN_USRP";
const int64_t packet = 2040;
const double fastestClockHz = 61.44e6;
// The AD9361 calibrates again when it is tuned this far from where it last did.
// UHD polls in sleeps: one of 50 ms to receive, and two of 10 ms to transmit.
const double calibratedSpanHz = 100e6;
const int64_t tuneNs = 2000000, calibrationNs[2] = {20000000, 50000000};

// A Format converts between the host's samples and the radio's.
struct Format {
	explicit Format(const uhd::stream_args_t &args) : floats(args.cpu_format == "fc32")
	{
		if (!floats && args.cpu_format != "sc16")
			throw uhd::key_error("unknown host format " + args.cpu_format);
	}
	const bool floats;
	std::vector<int16_t> scratch;
};

struct Receiver : uhd::rx_streamer, Format {
	Receiver(Transceiver &radio, const uhd::stream_args_t &args) : Format(args), radio(radio) {}
	size_t get_num_channels() const override { return 1; }
	size_t get_max_num_samps() const override { return packet; }

	void issue_stream_cmd(const uhd::stream_cmd_t &command) override
	{
		if (command.stream_mode == command.STREAM_MODE_STOP_CONTINUOUS)
			radio.stop(false);
		else
			radio.start();
	}

	size_t recv(const buffs_type &buffers, size_t count, uhd::rx_metadata_t &meta, double timeout, bool) override
	{
		scratch.resize(floats ? 2 * count : 0);
		auto got = radio.read(floats ? scratch.data() : (int16_t *)buffers[0], count, timeout * 1e9);
		if (floats)
			toFloats(scratch.data(), (float *)buffers[0], got.count);
		if (got.overflow)
			UHD_LOG_FASTPATH("O");
		meta.reset();
		meta.error_code = got.overflow ? meta.ERROR_CODE_OVERFLOW : got.count ? meta.ERROR_CODE_NONE : meta.ERROR_CODE_TIMEOUT;
		meta.has_time_spec = got.count > 0;
		meta.time_spec = uhd::time_spec_t::from_ticks(got.stampNs, 1e9);
		meta.more_fragments = got.midPacket;
		return got.count;
	}

	Transceiver &radio;
};

struct Transmitter : uhd::tx_streamer, Format {
	Transmitter(Transceiver &radio, const uhd::stream_args_t &args) : Format(args), radio(radio) {}
	size_t get_num_channels() const override { return 1; }
	size_t get_max_num_samps() const override { return packet; }

	size_t send(const buffs_type &buffers, size_t count, const uhd::tx_metadata_t &meta, double timeout) override
	{
		scratch.resize(floats ? 2 * count : 0);
		if (floats)
			fromFloats((const float *)buffers[0], scratch.data(), count);
		int64_t stampNs = meta.has_time_spec ? meta.time_spec.to_ticks(1e9) : Transceiver::untimed;
		return radio.write(floats ? scratch.data() : (const int16_t *)buffers[0], count, stampNs, meta.end_of_burst, timeout * 1e9);
	}

	bool recv_async_msg(uhd::async_metadata_t &meta, double timeout) override
	{
		using Event = Transceiver::Event;
		Event event = radio.nextEvent(timeout * 1e9);
		meta = {};
		meta.event_code = event == Event::late ? meta.EVENT_CODE_TIME_ERROR
			: event == Event::underrun     ? meta.EVENT_CODE_UNDERFLOW
						       : meta.EVENT_CODE_BURST_ACK;
		if (event == Event::late || event == Event::underrun)
			UHD_LOG_FASTPATH(event == Event::late ? "L" : "U");
		return event != Event::none;
	}

	Transceiver &radio;
};

class B200 : public uhd::device
{
public:
	explicit B200(const uhd::device_addr_t &args) : radio(variable, 0)
	{
		UHD_LOG_INFO("B200", "Detected Device: B200");
		auto frames = [&](const char *key) { return packet * std::stoi(args.get(key, "16")); };
		radio.design = {packet, frames("num_recv_frames"), frames("num_send_frames"), 1, true};
		radio.air->filter_hz = 56e6;
		_type = USRP;
		_tree = uhd::property_tree::make();
		fixed<std::string>("/name", "B-Series Device");
		describeBoard();
		describeChannel(TX, "tx");
		describeChannel(RX, "rx");
	}

	uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t &args) override { return std::make_shared<Receiver>(radio, args); }
	uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t &args) override { return std::make_shared<Transmitter>(radio, args); }
	bool recv_async_msg(uhd::async_metadata_t &, double) override { return false; }

private:
	const std::string board = "/mboards/0/";

	template <typename T> void fixed(const std::string &path, const T &value) { _tree->create<T>(path).set(value); }
	template <typename T> void gauge(const std::string &path, std::function<T()> get) { _tree->create<T>(path).set_publisher(get); }
	void control(const std::string &path, const double &value, std::function<void(const double &)> set)
	{
		_tree->create<double>(path).set_publisher([&value] { return value; }).add_desired_subscriber(set);
	}

	void describeBoard()
	{
		uhd::usrp::mboard_eeprom_t eeprom;
		eeprom["serial"] = Transceiver::serial;
		eeprom["name"] = "";
		fixed(board + "eeprom", eeprom);
		fixed<std::string>(board + "name", "B200");
		fixed(board + "sensors", 0);
		gauge<double>(board + "tick_rate", [this] { return clockHz; });
		gauge<uhd::time_spec_t>(board + "time/now", [this] { return uhd::time_spec_t::from_ticks(radio.clockNs(), 1e9); });
	}

	void describeChannel(int dir, const std::string &x)
	{
		fixed(board + x + "_subdev_spec", uhd::usrp::subdev_spec_t("A:A"));
		fixed(board + x + "_chan_dsp_mapping", std::vector<size_t>{0});
		fixed(board + x + "_codecs/A/gains", 0);
		fixed(board + "dboards/A/" + x + "_eeprom", uhd::usrp::dboard_eeprom_t());

		const std::string dsp = board + x + "_dsps/0/";
		gauge<uhd::meta_range_t>(dsp + "rate/range", [this] { return rates(); });
		control(dsp + "rate/value", radio.rateHz, [this](double hz) { setRate(hz); });
		gauge<uhd::meta_range_t>(dsp + "freq/range", [this] { return uhd::meta_range_t(-clockHz / 2, clockHz / 2); });
		fixed(dsp + "freq/value", 0.0);

		const std::string front = board + "dboards/A/" + x + "_frontends/A/";
		const uhd::meta_range_t gains(0, dir == TX ? 89.75 : 76, dir == TX ? 0.25 : 1), tuning(50e6, 6e9);
		fixed<std::string>(front + "name", dir == TX ? "FE-TX2" : "FE-RX2");
		fixed<std::string>(front + "connection", "IQ");
		fixed(front + "use_lo_offset", false);
		fixed(front + "gains/PGA/range", gains);
		control(front + "gains/PGA/value", radio.gainDb[dir], [this, dir, gains](double db) {
			if (!radio.setGain(dir, gains.clip(db, true)))
				UHD_LOG_ERROR("B200", "the gain could not be set");
		});
		fixed(front + "freq/range", tuning);
		control(front + "freq/value", radio.centerHz[dir], [this, dir, tuning](double hz) { tune(dir, tuning.clip(hz)); });
		gauge<uhd::sensor_value_t>(front + "sensors/lo_locked", [this, dir] { return uhd::sensor_value_t("LO", radio.locked(dir), "locked", "unlocked"); });
		fixed(front + "bandwidth/range", uhd::meta_range_t(200e3, 56e6));
		control(front + "bandwidth/value", radio.air->filter_hz, [this](double hz) { radio.air->filter_hz = hz; });
		fixed(front + "antenna/options", dir == TX ? std::vector<std::string>{"TX/RX"} : std::vector<std::string>{"TX/RX", "RX2"});
		fixed<std::string>(front + "antenna/value", dir == TX ? "TX/RX" : "RX2");
		if (dir == RX)
			fixed(front + "gain/agc/enable", false);
	}

	// rates lists what the present master clock can be divided down to.
	uhd::meta_range_t rates() const
	{
		uhd::meta_range_t all;
		for (int divisor = 512; divisor > 0; divisor -= divisor > 256 ? 4 : divisor > 128 ? 2 : 1)
			all.push_back(uhd::range_t(clockHz / divisor));
		return all;
	}

	// setRate moves the master clock to the highest power of two times the rate, unless that is 2.
	void setRate(double hz)
	{
		if (hz > fastestClockHz)
			throw uhd::value_error("the requested sampling rate exceeds the maximum tick rate");
		radio.setRate(hz);
		double times = std::exp2(std::floor(std::log2(fastestClockHz / radio.rateHz)));
		clockHz = radio.rateHz * (times == 2 ? 1 : times);
		UHD_LOG_INFO("B200", "Asking for clock rate " << clockHz / 1e6 << " MHz");
	}

	void tune(int dir, double hz)
	{
		bool far = std::abs(hz - calibratedHz[dir]) > calibratedSpanHz;
		radio.tune(dir, hz, tuneNs + (far ? calibrationNs[dir] : 0));
		if (far)
			calibratedHz[dir] = hz;
	}

	Transceiver radio;
	double clockHz = 16e6, calibratedHz[2] = {850e6, 800e6};
};

uhd::device_addrs_t find(const uhd::device_addr_t &hint)
{
	struct link *link = link_open(variable);
	if (!link)
		return {};
	bool unloaded = link_fault(link, FAULT_NO_FIRMWARE);
	link_close(link);
	if (unloaded) {
		UHD_LOG_WARNING("B200", "Could not find path for image: usrp_b200_fw.hex");
		air_sleep_until(air_now() + 20000000); // the rest of the search
	}
	if (unloaded || hint.get("type", "b200") != "b200" || hint.get("serial", Transceiver::serial) != Transceiver::serial)
		return {};
	return {uhd::device_addr_t(std::string("type=b200,name=,product=B200,serial=") + Transceiver::serial)};
}

UHD_STATIC_BLOCK(registerB200)
{
	uhd::device::register_device(find, [](const uhd::device_addr_t &args) { return std::make_shared<B200>(args); }, uhd::device::USRP);
}

} // namespace

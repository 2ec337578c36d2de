// A SoapySDR radio for tests, which receives what it transmits.
//
// It answers to driver=pmcw_loopback and driver=plutosdr, with one CF32 channel each way. All
// blocks of a process share one device. radio.py builds it and sets its environment.
//
// Options come from PMCW_LOOPBACK, as "key=value,key=value". Those marked * also take "LOW:HIGH",
// for a uniform random draw. Times are in samples; levels are in dB over the transmitted signal,
// and -inf is off. An unknown key or a bad value fails the opening of the device.
//
//   seed               0      the same seed and transmit stream give the same received samples
//   latency          * 0      from transmitter to receiver; may have a fraction
//   phase            * 0      of everything received, in radians
//   leakage_db         0      the direct path, at zero range
//   target_db          -inf   one echo ...
//   target_delay       0      ... this long after the leakage; may have a fraction
//   target_drift       0      ... which grows by this much a sample
//   target_doppler     0      ... in Hz
//   carrier_offset     0      in Hz, as between two radios
//   clock_ppm          0      the latency grows by this much a million samples
//   dc_i, dc_q         0      DC offset
//   noise_db           -inf   noise power a sample, in dB over 1
//   bits               0      I and Q are rounded to this many bits and clip at +-1; 0 is neither
//   overflows          0      how many times the receiver loses samples
//   overflow_every   * 100000 samples delivered before each overflow
//   overflow_length  * 1:5000 samples lost
//   overflow_reported  1      the chance that an overflow gives SOAPY_SDR_OVERFLOW; else silent
//   hardware_time      1      0 is a radio without time stamps, which gets no rx_time tags
//   least_gain         -100   the low end of the gain range, in dB
//   underruns          0      how many times the transmitter sends silence, and then goes on
//   underrun_every   * 100000 samples transmitted before each underrun
//   underrun_length  * 1:5000 samples of silence
//   samples            inf    the radio stalls once it has delivered this many (with no receiver:
//                             taken this many), and logs "end"
//   buffer             32768  how far the transmitter may run ahead of the receiver
//
// PMCW_LOOPBACK_LOG names a file that gets a line of JSON for each event. "index" counts
// delivered samples, and names the first sample after a gap or the first of a silence.
//
//   {"event": "open", "driver": "plutosdr", "latency": 12.5, "phase": 0}
//   {"event": "set", "direction": "rx", "name": "frequency", "value": 2.4e9}
//   {"event": "overflow", "index": 1000, "length": 37, "reported": true}
//   {"event": "underrun", "index": 2000, "length": 50}
//   {"event": "end", "index": 3000}
//
// The settings are sample_rate, frequency, bandwidth, gain, agc, antenna and dc_removal. They are
// logged, and only the sample rate changes the signal. The antennas are those of real radios:
// RX, RX2, LNAH, LNAL, LNAW and A_BALANCED; TX, TX/RX, BAND1, BAND2 and A.
// PMCW_LOOPBACK_SENT names a file that gets the transmitted samples, as complex64.
//
// No clock paces the samples: the receiver waits for the transmitter, and the transmitter for the
// receiver. A direction is waited for once its sample rate is set, and until its stream closes.
// So a lone transmitter runs freely, and a lone receiver gets noise and DC.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <cstdlib>
#include <deque>
#include <fstream>
#include <limits>
#include <mutex>
#include <random>
#include <sstream>
#include <stdexcept>

namespace {

using Sample = std::complex<float>;
using Index = long long;

constexpr double INF = std::numeric_limits<double>::infinity();
constexpr Index NEVER = std::numeric_limits<Index>::max() / 2;
constexpr Index MTU = 8192;
// Short, because a flowgraph cannot stop while a stream call waits.
constexpr std::chrono::milliseconds LONGEST_WAIT{100};

std::string environment(const char* name)
{
    const char* value = std::getenv(name);
    return value ? value : "";
}

struct Span {
    double low, high;

    double draw(std::mt19937_64& random) const
    {
        return low + (high - low) * std::generate_canonical<double, 53>(random);
    }
    Index draw_whole(std::mt19937_64& random) const
    {
        return std::uniform_int_distribution<Index>(Index(low), Index(high))(random);
    }
};

class Options
{
public:
    Span span(const std::string& key, Span fallback, double least = -INF, double most = INF)
    {
        const auto entry = unread_.extract(key);
        if (!entry)
            return fallback;
        const char* text = entry.mapped().c_str();
        char* end;
        Span result;
        result.low = result.high = std::strtod(text, &end);
        if (end != text && *end == ':')
            result.high = std::strtod(text = end + 1, &end);
        const bool in_order = least <= result.low && result.low <= result.high;
        if (end == text || *end || !in_order || result.high > most)
            throw std::invalid_argument("PMCW_LOOPBACK: bad " + key + "=" + entry.mapped());
        return result;
    }

    double number(const std::string& key, double fallback, double least = -INF, double most = INF)
    {
        const Span result = span(key, { fallback, fallback }, least, most);
        if (result.low != result.high)
            throw std::invalid_argument("PMCW_LOOPBACK: " + key + " takes one number");
        return result.low;
    }

    double amplitude(const std::string& key, double fallback_db)
    {
        return std::pow(10, number(key, fallback_db, -INF, 200) / 20);
    }

    // A generator for each purpose, so that the order of the threads' calls changes nothing.
    std::mt19937_64 new_generator() { return std::mt19937_64(seeds_()); }

    void refuse_unread() const
    {
        if (!unread_.empty())
            throw std::invalid_argument("PMCW_LOOPBACK: unknown option " + unread_.begin()->first);
    }

private:
    SoapySDR::Kwargs unread_ = SoapySDR::KwargsFromString(environment("PMCW_LOOPBACK"));
    std::mt19937_64 seeds_{ std::uint64_t(number("seed", 0, 0, 1e18)) };
};

class Log
{
public:
    template <typename... Parts>
    void write(const char* event, const Parts&... parts)
    {
        std::ostringstream line;
        line.precision(17);
        line << std::boolalpha << "{\"event\": \"" << event << '"';
        add(line, parts...);
        file_ << line.str() + "}\n" << std::flush;
    }

private:
    static void add(std::ostream&) {}

    template <typename Value, typename... Rest>
    static void add(std::ostream& line, const char* key, const Value& value, const Rest&... rest)
    {
        const char* quote = std::is_convertible_v<Value, std::string> ? "\"" : "";
        line << ", \"" << key << "\": " << quote << value << quote;
        add(line, rest...);
    }

    std::ofstream file_{ environment("PMCW_LOOPBACK_LOG"), std::ios::app };
};

// When overflows or underruns fall, and how long they are.
class Faults
{
public:
    Faults(Options& options, const std::string& name)
        : random_(options.new_generator()),
          left_(options.number(name + "s", 0, 0)),
          every_(options.span(name + "_every", { 100000, 100000 }, 1, 1e15)),
          length_(options.span(name + "_length", { 1, 5000 }, 1, 1e8))
    {
        schedule();
    }

    Index next() const { return next_; }

    Index take_length()
    {
        schedule();
        return length_.draw_whole(random_);
    }

private:
    void schedule() { next_ = left_-- >= 1 ? next_ + every_.draw_whole(random_) : NEVER; }

    std::mt19937_64 random_;
    double left_;
    Span every_, length_;
    Index next_ = 0;
};

// What has been transmitted, readable between samples through a windowed sinc.
class Air
{
public:
    static constexpr int REACH = 16;

    Air() : kernels_(PHASES)
    {
        for (int phase = 0; phase < PHASES; phase++)
            for (int tap = 0; tap < 2 * REACH; tap++) {
                const double x = M_PI * (tap - (REACH - 1) - double(phase) / PHASES);
                const double blackman =
                    0.42 + 0.5 * std::cos(x / REACH) + 0.08 * std::cos(2 * x / REACH);
                kernels_[phase][tap] = x == 0 ? 1 : blackman * std::sin(x) / x;
            }
    }

    Index end() const { return first_ + Index(samples_.size()); }
    void add(const Sample* from, Index count) { samples_.insert(samples_.end(), from, from + count); }
    void add_silence(Index count) { samples_.resize(samples_.size() + count); }

    void forget_before(double time)
    {
        const Index count = Index(std::min<double>(time - REACH - 1, end())) - first_;
        if (count > 0 && 2 * count > Index(samples_.size())) {
            samples_.erase(samples_.begin(), samples_.begin() + count);
            first_ += count;
        }
    }

    Sample at(double time) const
    {
        const double steps = std::round(time * PHASES);
        const Index whole = Index(std::floor(steps / PHASES));
        const int phase = int(steps - double(whole) * PHASES);
        if (phase == 0)
            return first_ <= whole && whole < end() ? samples_[whole - first_] : 0;
        const Index start = whole - (REACH - 1) - first_;
        const Index stop = std::min<Index>(2 * REACH, Index(samples_.size()) - start);
        Sample sum = 0;
        for (Index tap = std::max<Index>(0, -start); tap < stop; tap++)
            sum += samples_[start + tap] * kernels_[phase][tap];
        return sum;
    }

private:
    static constexpr int PHASES = 4096;
    std::vector<std::array<float, 2 * REACH>> kernels_;
    std::vector<Sample> samples_;
    Index first_ = 0;
};

// From the air to the receiver's samples. `tick` counts the receiver's clock, lost samples too.
class Channel
{
public:
    explicit Channel(Options& options)
        : random_(options.new_generator()),
          latency(options.span("latency", { 0, 0 }, 0, 1e8).draw(random_)),
          phase(options.span("phase", { 0, 0 }, -1e3, 1e3).draw(random_)),
          leakage_(options.amplitude("leakage_db", 0)),
          target_(options.amplitude("target_db", -INF)),
          noise_(options.amplitude("noise_db", -INF) / std::sqrt(2)),
          target_delay_(options.number("target_delay", 0, 0, 1e8)),
          target_drift_(options.number("target_drift", 0, -0.1, 0.1)),
          target_doppler_(options.number("target_doppler", 0, -1e12, 1e12)),
          carrier_offset_(options.number("carrier_offset", 0, -1e12, 1e12)),
          clock_drift_(options.number("clock_ppm", 0, -1e5, 1e5) * 1e-6),
          dc_{ float(options.number("dc_i", 0)), float(options.number("dc_q", 0)) },
          bits_(options.number("bits", 0, 0, 24))
    {
    }

    double leakage_time(Index tick) const { return tick - latency - tick * clock_drift_; }
    double echo_time(Index tick) const
    {
        return leakage_time(tick) - target_delay_ - tick * target_drift_;
    }
    double oldest_needed(Index tick) const { return std::min(leakage_time(tick), echo_time(tick)); }
    double newest_needed(Index tick) const
    {
        return std::max(leakage_time(tick), echo_time(tick)) + Air::REACH + 1;
    }

    Sample receive(const Air& air, Index tick, double sample_rate)
    {
        const double radians_per_hz = 2 * M_PI * tick / sample_rate;
        Sample sum = leakage_ * air.at(leakage_time(tick));
        if (target_ > 0)
            sum += target_ * air.at(echo_time(tick)) * turn(target_doppler_ * radians_per_hz);
        sum = sum * turn(phase + carrier_offset_ * radians_per_hz) + dc_;
        if (noise_ > 0)
            sum += noise_ * Sample{ normal_(random_), normal_(random_) };
        return bits_ ? Sample{ quantise(sum.real()), quantise(sum.imag()) } : sum;
    }

private:
    static Sample turn(double radians) { return Sample(std::polar(1.0, radians)); }

    float quantise(float value) const
    {
        const float full_scale = 1 << (bits_ - 1);
        return std::clamp(std::round(value * full_scale), -full_scale, full_scale - 1) / full_scale;
    }

    std::mt19937_64 random_;
    std::normal_distribution<float> normal_;

public:
    const double latency, phase;

private:
    const float leakage_, target_, noise_;
    const double target_delay_, target_drift_, target_doppler_, carrier_offset_, clock_drift_;
    const Sample dc_;
    const int bits_;
};

class Loopback : public SoapySDR::Device
{
public:
    explicit Loopback(const SoapySDR::Kwargs& args)
    {
        options_.refuse_unread();
        log_.write(
            "open", "driver", args.at("driver"), "latency", channel_.latency, "phase", channel_.phase);
    }

    std::string getDriverKey() const override { return "pmcw_loopback"; }
    size_t getNumChannels(int) const override { return 1; }
    bool getFullDuplex(int, size_t) const override { return true; }
    bool hasHardwareTime(const std::string&) const override { return hardware_time_; }
    bool hasGainMode(int, size_t) const override { return true; }
    bool hasDCOffsetMode(int, size_t) const override { return true; }
    SoapySDR::Range getGainRange(int, size_t) const override { return { least_gain_, 100 }; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return { { 1, 1e10 } }; }
    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return { { 0, 1e12 } }; }
    SoapySDR::RangeList getBandwidthRange(int, size_t) const override { return { { 0, 1e10 } }; }
    double getSampleRate(int way, size_t) const override { return sides_[way].sample_rate; }
    double getFrequency(int way, size_t) const override { return sides_[way].frequency; }
    double getGain(int way, size_t) const override { return sides_[way].gain; }

    std::vector<std::string> listAntennas(int way, size_t) const override
    {
        if (way == SOAPY_SDR_RX)
            return { "RX", "RX2", "LNAH", "LNAL", "LNAW", "A_BALANCED" };
        return { "TX", "TX/RX", "BAND1", "BAND2", "A" };
    }

    void setSampleRate(int way, size_t, double rate) override
    {
        const auto lock = record(way, "sample_rate", rate);
        sides_[way].sample_rate = rate;
        sides_[way].awaited = true;
    }
    void setFrequency(int way, size_t, double frequency, const SoapySDR::Kwargs&) override
    {
        const auto lock = record(way, "frequency", frequency);
        sides_[way].frequency = frequency;
    }
    void setGain(int way, size_t, double gain) override
    {
        const auto lock = record(way, "gain", gain);
        sides_[way].gain = gain;
    }
    void setBandwidth(int way, size_t, double width) override { record(way, "bandwidth", width); }
    void setGainMode(int way, size_t, bool on) override { record(way, "agc", on); }
    void setDCOffsetMode(int way, size_t, bool on) override { record(way, "dc_removal", on); }
    void setAntenna(int way, size_t, const std::string& name) override
    {
        record(way, "antenna", name);
    }

    SoapySDR::Stream* setupStream(int way,
                                  const std::string& format,
                                  const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override
    {
        if (format != SOAPY_SDR_CF32)
            throw std::invalid_argument("pmcw_loopback streams CF32, not " + format);
        const Lock lock(mutex_);
        sides_[way].awaited = true;
        return reinterpret_cast<SoapySDR::Stream*>(&sides_[way]);
    }

    void closeStream(SoapySDR::Stream* stream) override
    {
        const Lock lock(mutex_);
        reinterpret_cast<Side*>(stream)->awaited = false;
        changed_.notify_all();
    }

    size_t getStreamMTU(SoapySDR::Stream*) const override { return MTU; }
    int activateStream(SoapySDR::Stream*, int, long long, size_t) override { return 0; }
    int deactivateStream(SoapySDR::Stream*, int, long long) override { return 0; }

    int writeStream(
        SoapySDR::Stream*, const void* const* buffers, size_t offered, int&, long long, long) override
    {
        Lock lock(mutex_);
        // Taking no samples is as good as a timeout, which gr-soapy would log as an error.
        if (!changed_.wait_for(lock, LONGEST_WAIT, [&] { return room_to_send() > 0; }))
            return 0;
        changed_.notify_all();
        if (sent_ == underruns_.next()) {
            silences_.push_back({ air_.end(), underruns_.take_length() });
            air_.add_silence(silences_.back().length);
            return SOAPY_SDR_UNDERFLOW;
        }
        const Index count = std::min({ Index(offered), room_to_send(), underruns_.next() - sent_ });
        const auto* samples = static_cast<const Sample*>(buffers[0]);
        air_.add(samples, count);
        sent_file_.write(reinterpret_cast<const char*>(samples), count * sizeof(Sample)).flush();
        sent_ += count;
        if (!rx_.awaited) {
            air_.forget_before(INF);
            if (sent_ == limit_ && tick_ == 0)
                log_.write("end", "index", sent_);
        }
        return int(count);
    }

    int readStream(SoapySDR::Stream*,
                   void* const* buffers,
                   size_t wanted,
                   int& flags,
                   long long& time_ns,
                   long) override
    {
        Lock lock(mutex_);
        if (delivered_ == overflows_.next() && delivered_ < limit_ && lose_samples())
            return SOAPY_SDR_OVERFLOW;
        const auto can_deliver = [&] { return delivered_ < limit_ && is_on_air(tick_); };
        if (!changed_.wait_for(lock, LONGEST_WAIT, can_deliver))
            return SOAPY_SDR_TIMEOUT;

        flags = hardware_time_ ? SOAPY_SDR_HAS_TIME : 0;
        time_ns = hardware_time_ ? std::llround(tick_ * 1e9L / rx_.sample_rate) : 0;
        const Index most = std::min(Index(wanted), std::min(overflows_.next(), limit_) - delivered_);
        auto* samples = static_cast<Sample*>(buffers[0]);
        Index count = 0;
        for (; count < most && is_on_air(tick_); count++, tick_++, delivered_++) {
            log_arrived_silences();
            samples[count] = channel_.receive(air_, tick_, rx_.sample_rate);
        }
        air_.forget_before(channel_.oldest_needed(tick_));
        if (delivered_ == limit_)
            log_.write("end", "index", delivered_);
        changed_.notify_all();
        return int(count);
    }

private:
    using Lock = std::unique_lock<std::mutex>;

    struct Side {
        double sample_rate = 1e6, frequency = 0, gain = 0;
        bool awaited = false;
    };
    struct Silence {
        Index start, length;
    };

    template <typename Value>
    Lock record(int way, const char* name, const Value& value)
    {
        Lock lock(mutex_);
        const char* direction = way == SOAPY_SDR_RX ? "rx" : "tx";
        log_.write("set", "direction", direction, "name", name, "value", value);
        return lock;
    }

    bool is_on_air(Index tick) const
    {
        return !tx_.awaited || channel_.newest_needed(tick) < air_.end();
    }

    Index room_to_send() const
    {
        if (!rx_.awaited)
            return limit_ - sent_;
        return Index(channel_.newest_needed(tick_)) + 1 + buffer_ - air_.end();
    }

    // Returns whether the radio owns up to it.
    bool lose_samples()
    {
        const Index length = overflows_.take_length();
        const bool reported = Span{ 0, 1 }.draw(report_random_) < report_chance_;
        tick_ += length;
        log_.write("overflow", "index", delivered_, "length", length, "reported", reported);
        changed_.notify_all();
        return reported;
    }

    void log_arrived_silences()
    {
        while (!silences_.empty() && silences_.front().start <= channel_.leakage_time(tick_)) {
            log_.write("underrun", "index", delivered_, "length", silences_.front().length);
            silences_.pop_front();
        }
    }

    Options options_;
    Channel channel_{ options_ };
    Faults overflows_{ options_, "overflow" };
    Faults underruns_{ options_, "underrun" };
    std::mt19937_64 report_random_ = options_.new_generator();
    const double report_chance_ = options_.number("overflow_reported", 1, 0, 1);
    const double least_gain_ = options_.number("least_gain", -100, -100, 100);
    const bool hardware_time_ = options_.number("hardware_time", 1, 0, 1);
    const Index limit_ = Index(std::min<double>(options_.number("samples", INF, 1), NEVER));
    const Index buffer_ = Index(options_.number("buffer", 32768, 1, 1e8));

    Log log_;
    std::ofstream sent_file_{ environment("PMCW_LOOPBACK_SENT"), std::ios::binary };
    std::mutex mutex_;
    std::condition_variable changed_;
    Side sides_[2];
    Side& tx_ = sides_[SOAPY_SDR_TX];
    Side& rx_ = sides_[SOAPY_SDR_RX];
    Air air_;
    std::deque<Silence> silences_;
    Index sent_ = 0, delivered_ = 0, tick_ = 0;
};

// The same answer whatever is asked, so that SoapySDR gives a source and a sink one device.
SoapySDR::KwargsList find(const SoapySDR::Kwargs& args)
{
    if (!args.count("driver"))
        return {};
    return { SoapySDR::Kwargs{ { "label", "gr-pmcw test loopback" } } };
}

SoapySDR::Device* make(const SoapySDR::Kwargs& args) { return new Loopback(args); }

const SoapySDR::Registry own_name("pmcw_loopback", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry as_pluto("plutosdr", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
